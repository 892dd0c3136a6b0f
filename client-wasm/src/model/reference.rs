//! Lets a job outlive the scope that read its model, as the page needs.

use std::{ops::Deref, sync::Arc};

use super::Model;

/// A model that is borrowed or shared, made from `&Model` or `Arc<Model>`.
#[derive(Clone)]
pub struct ModelRef<'m>(Holding<'m>);

#[derive(Clone)]
enum Holding<'m> {
    Borrowed(&'m Model),
    Shared(Arc<Model>),
}

impl<'m> From<&'m Model> for ModelRef<'m> {
    fn from(model: &'m Model) -> Self {
        Self(Holding::Borrowed(model))
    }
}

impl From<Arc<Model>> for ModelRef<'_> {
    fn from(model: Arc<Model>) -> Self {
        Self(Holding::Shared(model))
    }
}

impl Deref for ModelRef<'_> {
    type Target = Model;

    fn deref(&self) -> &Model {
        match &self.0 {
            Holding::Borrowed(model) => model,
            Holding::Shared(model) => model,
        }
    }
}
