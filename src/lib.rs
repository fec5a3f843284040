//! Hybrid systems with elementary functions.
