//! Terms, models, the model language and the polynomial abstraction of ehs.
