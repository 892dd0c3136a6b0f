//! The web's own plumbing, which browsers, workers and Node.js all have: fetch, timers and WebCrypto.

use std::time::Duration;

use js_sys::{Array, Function, JSON, Object, Promise, Reflect, Uint8Array};
use serde::de::DeserializeOwned;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{
    AbortController, AesGcmParams, Blob, Headers, ReadableStreamDefaultReader, ReferrerPolicy,
    RequestCache, RequestCredentials, RequestInit, RequestRedirect, Response, SubtleCrypto,
    WorkerGlobalScope,
};

use crate::sending::{Cipher, Reply, Request};

// Node.js gives an object for a timer where web-sys expects a number.
#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_name = setTimeout)]
    fn set_timeout(wake: &Function, milliseconds: f64) -> JsValue;

    #[wasm_bindgen(js_name = clearTimeout)]
    fn clear_timeout(timer: &JsValue);
}

/// Every kind of global object has the members that are used of this one.
fn global() -> WorkerGlobalScope {
    js_sys::global().unchecked_into()
}

/// A reply's body. Dropping it breaks off the request.
pub struct Body {
    reader: Option<ReadableStreamDefaultReader>,
    request: AbortController,
}

impl Drop for Body {
    fn drop(&mut self) {
        self.request.abort();
    }
}

pub async fn fetch(request: Request<Blob>) -> Result<Reply<Body>, JsValue> {
    let (init, headers) = (RequestInit::new(), Headers::new()?);
    let mut body = Body {
        reader: None,
        request: AbortController::new()?,
    };
    for (name, value) in &request.headers {
        headers.set(name, value)?;
    }
    init.set_method(request.method);
    init.set_headers(&headers);
    init.set_signal(Some(&body.request.signal()));
    init.set_cache(RequestCache::NoStore);
    init.set_credentials(RequestCredentials::Omit);
    init.set_redirect(RequestRedirect::Error);
    init.set_referrer_policy(ReferrerPolicy::NoReferrer);
    if let Some(part) = &request.body {
        init.set_body(part);
    }
    // An erasure must outlive a page that is closing.
    Reflect::set(
        &init,
        &"keepalive".into(),
        &(request.method == "DELETE").into(),
    )?;
    let reply = JsFuture::from(global().fetch_with_str_and_init(&request.url, &init)).await?;
    let reply: Response = reply.unchecked_into();
    body.reader = reply
        .body()
        .map(|stream| stream.get_reader().unchecked_into());
    Ok(Reply {
        status: reply.status(),
        retry_after: reply.headers().get("retry-after")?,
        body,
    })
}

pub async fn read(body: &Body) -> Result<Option<Vec<u8>>, JsValue> {
    let Some(reader) = &body.reader else {
        return Ok(None);
    };
    let block = Reflect::get(&JsFuture::from(reader.read()).await?, &"value".into())?;
    Ok((!block.is_undefined()).then(|| block.unchecked_into::<Uint8Array>().to_vec()))
}

pub fn parse<T: DeserializeOwned>(json: &[u8]) -> Option<T> {
    serde_wasm_bindgen::from_value(JSON::parse(str::from_utf8(json).ok()?).ok()?).ok()
}

/// A timer that is dropped must not keep Node.js running, nor leave its promise pending.
struct Timer(JsValue, Function);

impl Drop for Timer {
    fn drop(&mut self) {
        clear_timeout(&self.0);
        let _ = self.1.call0(&JsValue::NULL);
    }
}

pub async fn sleep(length: Duration) {
    let mut timer = None;
    let promise = Promise::new(&mut |wake, _| {
        timer = Some(Timer(
            set_timeout(&wake, 1000.0 * length.as_secs_f64()),
            wake,
        ));
    });
    let _ = JsFuture::from(promise).await;
}

/// WebCrypto is many times faster than any cipher in WebAssembly. A page that came over plain HTTP
/// lacks it.
pub async fn encrypt(cipher: &Cipher, index: u32, part: &[u8]) -> Result<Blob, JsValue> {
    let subtle: SubtleCrypto = global().crypto()?.subtle();
    if subtle.is_undefined() {
        let bytes = Uint8Array::from(&cipher.encrypt_part(index, part)[..]);
        return Blob::new_with_u8_array_sequence(&Array::of1(&bytes));
    }
    let (raw, uses) = (
        Uint8Array::from(&cipher.key()[..]),
        Array::of1(&"encrypt".into()),
    );
    let key = subtle.import_key_with_str("raw", &raw, "AES-GCM", false, &uses)?;
    let key = JsFuture::from(key).await?.unchecked_into();
    let pieces = Array::of1(&Uint8Array::from(cipher.front(index)));
    for (nonce, chunk) in cipher.chunks(index, part) {
        let nonce: Object = Uint8Array::from(&nonce[..]).into();
        let algorithm = AesGcmParams::new("AES-GCM", &nonce);
        pieces.push(
            &subtle
                .encrypt_with_object_and_u8_array(&algorithm, &key, chunk)?
                .into(),
        );
    }
    Blob::new_with_buffer_source_sequence(&JsFuture::from(Promise::all(&pieces)).await?)
}
