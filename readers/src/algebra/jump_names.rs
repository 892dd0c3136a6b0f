//! What the user called each jump and kink of a tape.

use std::sync::Arc;

use veilopt_shared::{GONE, Node, NodeId, SortCompactly};

#[derive(Default)]
pub(super) struct JumpNames {
    /// The length of the tape when it was last looked at.
    seen: usize,
    /// Those that have no name yet, rising.
    unnamed: Vec<NodeId>,
    names: Vec<(NodeId, Arc<str>)>,
}

impl JumpNames {
    /// Names those from `mark` on that have no name yet.
    pub fn name(&mut self, tape: &[Node], mark: usize, name: impl FnOnce() -> Arc<str>) {
        let new = (self.seen..tape.len()).filter(|&k| tape[k].jumps() || tape[k].has_kink());
        self.unnamed.extend(new.map(|k| k as NodeId));
        self.seen = tape.len();
        let first = self.unnamed.partition_point(|&k| (k as usize) < mark);
        if first < self.unnamed.len() {
            let name = name();
            (self.names).extend(self.unnamed.drain(first..).map(|k| (k, name.clone())));
        }
    }

    /// The names by rising node, on a tape that was pruned with these `images`.
    pub fn finish(mut self, images: &[NodeId]) -> Vec<(NodeId, Arc<str>)> {
        (self.names.iter_mut()).for_each(|name| name.0 = images[name.0 as usize]);
        self.names.retain(|name| name.0 != GONE);
        self.names.sort_compactly_by_key(|name| name.0);
        self.names
    }
}
