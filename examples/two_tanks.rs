//! Two connected tanks: Example 6 of Liu, Zhan, Zhao and Zou, with the flows of the HSolver benchmark.
//!
//! The levels never enter the unsafe disc.

use ehs::prelude::*;

hybrid_automaton! {
    automaton TwoTanks {
        var x1, x2;

        mode Low {
            der(x1) = 1 - sqrt(x1);
            der(x2) = sqrt(x1) - sqrt(x2);
            domain x1 in [4, 6] && x2 in [0, 1];
            init x1 in [5.25, 5.75] && x2 in [0, 0.5];
            unsafe (x1 - 4.25)^2 + (x2 - 0.25)^2 <= 0.0625;
        }

        mode High {
            der(x1) = 1 - sqrt(x1 - x2 + 1);
            der(x2) = sqrt(x1 - x2 + 1) - sqrt(x2);
            domain x1 in [4, 6] && x2 in [1, 2];
        }

        jump Low -> High {
            guard x2 == 1;
        }

        jump High -> Low {
            guard x2 == 1;
        }
    }
}

fn main() -> Result<(), ehs::Error> {
    println!("{}", TwoTanks.model().abstraction().run()?);
    assert_tracks!(TwoTanks, until = 10.0);

    let verification = TwoTanks.model().verify().run()?;
    println!("{verification}");
    assert!(verification.is_safe());
    Ok(())
}

#[test]
fn the_claim_holds() {
    main().unwrap();
}
