//! What the compiler says of faulty models. Each case also uses the generated types, so its
//! snapshot shows that no error follows from the first.

#[test]
fn errors_point_at_the_token_and_teach() {
    trybuild::TestCases::new().compile_fail("tests/macro_errors/*.rs");
}
