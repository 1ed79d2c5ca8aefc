//! The chip model, simulator, replay and timing checks of norcheck.
