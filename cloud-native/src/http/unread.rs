//! Makes sure that a refused upload gives up its connection.
//!
//! Once a chunked request body is dropped, actix waits without limit for the rest of it. While one
//! is still held, a reply that leaves it unread closes the connection. So the reply holds it.

use std::{
    cell::RefCell,
    pin::Pin,
    rc::Rc,
    task::{Context, Poll},
};

use actix_web::{
    Error, HttpMessage,
    body::{BodySize, BoxBody, MessageBody},
    dev::{Payload, ServiceRequest, ServiceResponse},
    middleware::Next,
};
use bytes::Bytes;
use futures_util::{StreamExt, stream};

pub async fn close_if_unread(
    mut request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> Result<ServiceResponse<Reply>, Error> {
    let held = Rc::new(RefCell::new(request.take_payload()));
    let shared = held.clone();
    let blocks = stream::poll_fn(move |context| shared.borrow_mut().poll_next_unpin(context));
    request.set_payload(blocks.boxed_local().into());
    let response = next.call(request).await?;
    Ok(response.map_body(|_, body| Reply {
        body: body.boxed(),
        _request_body: held,
    }))
}

pub struct Reply {
    body: BoxBody,
    _request_body: Rc<RefCell<Payload>>,
}

impl MessageBody for Reply {
    type Error = <BoxBody as MessageBody>::Error;

    fn size(&self) -> BodySize {
        self.body.size()
    }

    fn poll_next(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Bytes, Self::Error>>> {
        Pin::new(&mut self.body).poll_next(context)
    }
}
