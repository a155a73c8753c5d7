//! An instance of a template: its file and its check, and the loop that runs it.

pub(super) mod executable;
pub(super) mod feedback;
pub(super) mod instance;
