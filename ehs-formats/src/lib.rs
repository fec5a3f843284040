//! SpaceEx, Flow*, dReach and other model files for ehs.
