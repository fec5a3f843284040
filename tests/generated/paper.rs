//! The paper's models, run.

use ehs::prelude::*;

#[test]
fn every_model_of_the_paper_tracks() {
    let mut count = 0;
    for file in std::fs::read_dir("models/paper").unwrap() {
        assert_tracks!(
            Model::read(file.unwrap().path()).unwrap(),
            until = 6.0,
            epsilon = 1e-7
        );
        count += 1;
    }
    assert_eq!(count, 7);
}

#[test]
fn the_ball_bounces_when_sixty_digit_arithmetic_says() {
    let expected = [
        1.0963332337933078,
        1.395901658106502,
        2.9939913398546026,
        3.485324503611964,
        5.400126029266408,
    ];
    let model = Model::read("examples/bouncing_ball.rs").unwrap();
    for simulation in [model.simulate(), model.simulate_polynomial()] {
        let run = simulation.until(5.5).tolerance(1e-12).run().unwrap();
        assert_eq!(run.jumps().len(), expected.len());
        for (jump, time) in run.jumps().iter().zip(expected) {
            assert!(
                (jump.time - time).abs() < 1e-8,
                "{} is not {time}",
                jump.time
            );
        }
    }
}
