//! What a curious server would learn from a job and its answer.
