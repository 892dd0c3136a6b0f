//! The solver as a WebAssembly module. Like the service, it takes a job and returns an answer, so
//! solving on the device goes through the same mask and the same check.
#![cfg(target_arch = "wasm32")]

use std::{
    io::{self, Cursor, Read},
    ops::ControlFlow,
    sync::mpsc,
};

use js_sys::{Function, Uint8Array};
use veilopt_grg::Company;
use veilopt_shared::wire::{self, MaskedAnswer};
use wasm_bindgen::prelude::*;

#[wasm_bindgen(start)]
fn start() {
    // A panic becomes an exception that gives its reason.
    std::panic::set_hook(Box::new(|panic| {
        wasm_bindgen::throw_str(&format!("the solver {panic}"))
    }));
}

/// A job in this module's memory.
#[wasm_bindgen]
pub struct Job(wire::Job);

#[wasm_bindgen]
impl Job {
    /// Reads the blocks that `next_block` returns, until it returns `undefined`.
    #[wasm_bindgen(constructor)]
    pub fn read(next_block: &Function) -> Result<Job, JsError> {
        let current = Cursor::default();
        let blocks = Blocks {
            next_block,
            current,
        };
        Ok(Self(wire::Job::read(blocks)?))
    }

    /// Returns the answer's bytes. `on_progress` hears of each iteration, and stops the solve by
    /// throwing. `on_plan` is given what a search would answer if it were stopped now.
    pub fn solve(self, on_progress: &Function, on_plan: Option<Function>) -> Vec<u8> {
        let Self(job) = self;
        let (interim, plans) = mpsc::channel();
        let company = Company {
            crew: None,
            interim: on_plan.is_some().then_some(&interim),
        };
        let answer = veilopt_grg::solve_in(company, &job, &mut |progress| {
            if let (Some(on_plan), Ok(answer)) = (&on_plan, plans.try_recv()) {
                let tag = job.tag;
                let bytes = MaskedAnswer { tag, answer }.to_bytes();
                let _ = on_plan.call1(&JsValue::NULL, &Uint8Array::from(&bytes[..]));
            }
            let heard = serde_wasm_bindgen::to_value(progress)
                .is_ok_and(|progress| on_progress.call1(&JsValue::NULL, &progress).is_ok());
            match heard {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        });
        answer.to_bytes()
    }
}

/// A job's bytes, pulled from JavaScript a block at a time so that they are never held whole.
struct Blocks<'a> {
    next_block: &'a Function,
    current: Cursor<Vec<u8>>,
}

impl Read for Blocks<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            let block = self.next_block.call0(&JsValue::NULL);
            let block = block.map_err(|_| io::Error::other("the job could not be masked"))?;
            let bytes = block.dyn_ref().map(Uint8Array::to_vec);
            self.current = Cursor::new(bytes.unwrap_or_default());
        }
        self.current.read(buffer)
    }
}
