//! Safety certificates of ehs and their exact checker.
