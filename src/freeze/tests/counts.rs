//! The counts that decide speed.
