//! The transmission of HIV: Example 5 of Liu, Zhan, Zhao and Zou.
//!
//! The number of AIDS patients, `u3` in thousands, stays below 1.

use ehs::prelude::*;

hybrid_automaton! {
    automaton Hiv {
        var u1, u2, u3;
        const beta = 0.2;
        const c = 10;
        const mu = 0.008;
        const alpha = 0.95;
        const nu = 0.1;
        let infections = beta*c*u1*u2 / (u1 + u2 + u3);

        mode Main {
            der(u1) = -infections - mu*u1;
            der(u2) = infections - (mu + nu)*u2;
            der(u3) = nu*u2 - alpha*u3;
            domain u1 >= 0 && u2 >= 0 && u3 >= 0 && 0 < u1 + u2 + u3 <= 10.013;
            init u1 in [9.985, 9.995] && u2 in [0.005, 0.015] && u3 in [0, 0.003];
            safe u3 <= 1;
        }
    }
}

fn main() -> Result<(), ehs::Error> {
    println!("{}", Hiv.model().abstraction().run()?);
    assert_tracks!(Hiv, until = 100.0);

    let verification = Hiv.model().verify().run()?;
    println!("{verification}");
    assert!(verification.is_safe());
    Ok(())
}

#[test]
fn the_claim_holds() {
    main().unwrap();
}
