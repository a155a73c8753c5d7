//! Tests of the whole product, as a user meets it. They are one program so that they link once.

mod bad_input;
mod between_samples;
mod circa;
mod commands;
mod dead_ends;
mod discrete;
mod embedded;
mod explanations;
mod fmu;
mod fuzz;
mod header;
mod hints;
mod liveness;
mod meaning;
mod newcomer;
mod saved;
mod shipped;
mod spot;
mod stored;
mod support;
mod templates;
mod timed;
mod timed_language;
mod timed_verify;
mod vanishing;
mod verify;
