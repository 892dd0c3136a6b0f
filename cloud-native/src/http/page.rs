//! The page, from the files that `build.rs` embedded. It answers whatever no route does.

use std::io::Read;

use actix_web::{
    HttpMessage, HttpRequest, HttpResponse,
    http::{
        Method, StatusCode,
        header::{self, AcceptEncoding, Encoding},
    },
};
use flate2::read::GzDecoder;

use super::refusal::Refusal;
use crate::store::blocking;

/// Each file's name, and its contents gzipped.
type Files = &'static [(&'static str, &'static [u8])];

static EMBEDDED: Files = include!(concat!(env!("OUT_DIR"), "/page.rs"));

const POLICY: &str = include_str!("../../../www/src/content-security-policy.txt");

const NO_PAGE: &str = "<!doctype html><html lang=en><meta charset=utf-8><title>veilopt</title>\
    <h1>The veilopt service is running</h1>\
    <p>This program was built without its page. To have one, run <code>./dev run</code> in a \
    checkout of veilopt, or use a release archive.\
    <p>The command line works: <code>veilopt solve MODEL --server URL</code>, with this address \
    as the URL. The routes are in <a href=openapi.json>openapi.json</a>.";

pub async fn page(request: HttpRequest) -> Result<HttpResponse, Refusal> {
    reply(EMBEDDED, &request).await
}

async fn reply(files: Files, request: &HttpRequest) -> Result<HttpResponse, Refusal> {
    let name = match request.path().trim_start_matches('/') {
        "" => "index.html",
        name => name,
    };
    let file = files.iter().find(|file| file.0 == name);
    let is_page = file.is_some() || name == "index.html";
    let is_read = [Method::GET, Method::HEAD].contains(request.method());
    if !(is_page && is_read) {
        let (status, detail) = if is_page || request.resource_map().has_resource(request.path()) {
            (
                StatusCode::METHOD_NOT_ALLOWED,
                "this path has no such method",
            )
        } else {
            (StatusCode::NOT_FOUND, "there is nothing at this path")
        };
        return Err(Refusal::new(status, format!("{detail}; see /openapi.json")));
    }

    let mut response = HttpResponse::Ok();
    let policy = format!("{}; frame-ancestors 'none'", POLICY.trim());
    response
        .content_type(media_type(name))
        .insert_header((header::CONTENT_SECURITY_POLICY, policy))
        .insert_header((header::REFERRER_POLICY, "no-referrer"))
        .insert_header((header::CROSS_ORIGIN_OPENER_POLICY, "same-origin"));
    let Some(&(_, gzipped)) = file else {
        return Ok(response.body(NO_PAGE));
    };

    // A gzip file ends with the checksum and the length of its contents.
    let trailer = gzipped.last_chunk().copied().unwrap_or_default();
    let tag = format!("W/\"{:x}\"", u64::from_le_bytes(trailer));
    // An asset's name holds a hash of its contents.
    let caching = match name.starts_with("assets/") {
        true => "public, max-age=31536000, immutable",
        false => "no-cache",
    };
    response
        .insert_header((header::CACHE_CONTROL, caching))
        .insert_header((header::ETAG, tag.as_str()))
        .insert_header((header::VARY, "accept-encoding"));
    let cached = request.headers().get(header::IF_NONE_MATCH);
    if cached.is_some_and(|cached| cached == tag.as_str()) {
        return Ok(response.status(StatusCode::NOT_MODIFIED).finish());
    }
    if accepts_gzip(request) {
        let encoding = (header::CONTENT_ENCODING, "gzip");
        return Ok(response.insert_header(encoding).body(gzipped));
    }
    let unpack = move || {
        let mut plain = Vec::new();
        GzDecoder::new(gzipped).read_to_end(&mut plain)?;
        Ok(plain)
    };
    Ok(response.body(blocking(unpack).await?))
}

fn accepts_gzip(request: &HttpRequest) -> bool {
    let accepted = request.get_header::<AcceptEncoding>();
    let offered = [Encoding::gzip(), Encoding::identity()];
    accepted.and_then(|accepted| accepted.negotiate(offered.iter())) == Some(Encoding::gzip())
}

fn media_type(name: &str) -> &'static str {
    match name.rsplit('.').next().unwrap_or_default() {
        "html" => "text/html; charset=utf-8",
        "js" | "mjs" => "text/javascript; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "txt" | "mod" | "dat" | "csv" => "text/plain; charset=utf-8",
        "wasm" => "application/wasm",
        "json" | "map" => "application/json",
        "webmanifest" => "application/manifest+json",
        "svg" => "image/svg+xml",
        "png" => "image/png",
        "ico" => "image/x-icon",
        "woff2" => "font/woff2",
        _ => "application/octet-stream",
    }
}

#[cfg(test)]
mod tests {
    use actix_web::{body::to_bytes, test::TestRequest};
    use flate2::{Compression, read::GzEncoder};

    use super::*;

    const MODULE: &[u8] = b"\0asm\x01\0\0\0";

    async fn get(path: &str, header: (&str, &str)) -> HttpResponse {
        let mut gzipped = Vec::new();
        let mut encoder = GzEncoder::new(MODULE, Compression::fast());
        encoder.read_to_end(&mut gzipped).unwrap();
        let files = vec![("assets/client.wasm", &*gzipped.leak())].leak();
        let request = TestRequest::with_uri(path).insert_header(header);
        reply(files, &request.to_http_request()).await.unwrap()
    }

    fn header<'a>(response: &'a HttpResponse, name: &str) -> Option<&'a str> {
        Some(response.headers().get(name)?.to_str().unwrap())
    }

    #[actix_web::test]
    async fn a_file_is_compressed_only_for_clients_that_ask() {
        let packed = get("/assets/client.wasm", ("accept-encoding", "gzip, br")).await;
        assert_eq!(header(&packed, "content-encoding"), Some("gzip"));
        assert_eq!(header(&packed, "content-type"), Some("application/wasm"));
        for refusal in [("accept-encoding", "gzip;q=0"), ("accept", "*/*")] {
            let plain = get("/assets/client.wasm", refusal).await;
            assert_eq!(header(&plain, "content-encoding"), None);
            assert_eq!(to_bytes(plain.into_body()).await.unwrap(), MODULE);
        }
        let tag = header(&packed, "etag").unwrap();
        let again = get("/assets/client.wasm", ("if-none-match", tag)).await;
        assert_eq!(again.status(), StatusCode::NOT_MODIFIED);
    }

    #[actix_web::test]
    async fn a_build_without_the_page_says_what_to_do() {
        let body = to_bytes(get("/", ("accept", "*/*")).await.into_body()).await;
        assert!(
            str::from_utf8(&body.unwrap())
                .unwrap()
                .contains("./dev run")
        );
    }
}
