//! A lunar lander: Example 7 of Liu, Zhan, Zhao and Zou.
//!
//! The guidance law, from the MARS case study of Zhao et al., holds the speed within 0.05 m/s of -2.

use ehs::prelude::*;

hybrid_automaton! {
    automaton LunarLander {
        var v, m, Fc, t;
        const g = 1.622;

        mode Descend {
            der(v) = Fc/m - g;
            der(m) = -Fc/2500;
            der(Fc) = 0;
            der(t) = 1;
            domain t in [0, 0.128] && m > 0;
            init v == -2 && m == 1250 && Fc == 2027.5 && t == 0;
            safe v in [-2.05, -1.95];
        }

        jump Descend -> Descend {
            guard t == 0.128;
            t := 0;
            Fc := m*(g - 0.01*(Fc/m - g) - 0.6*(v + 2));
        }
    }
}

fn main() -> Result<(), ehs::Error> {
    println!("{}", LunarLander.model().abstraction().run()?);
    assert_tracks!(LunarLander, until = 12.8);

    let verification = LunarLander.model().verify().run()?;
    println!("{verification}");
    assert!(verification.is_safe());
    Ok(())
}

#[test]
fn the_claim_holds() {
    main().unwrap();
}
