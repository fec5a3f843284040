//! The benchmark's models. `heyoka_side.py` has the same equations.

use ehs::prelude::*;

hybrid_automaton! {
    pub(crate) automaton Pendulum {
        var th, w;
        mode Main { der(th) = w; der(w) = -sin(th); }
    }
}

hybrid_automaton! {
    pub(crate) automaton ExpSine {
        var x, y;
        mode Main {
            der(x) = exp(-x) + y - 1;
            der(y) = -sin(x)^2;
            domain x in [-2, 2] && y in [-2, 2];
        }
    }
}

hybrid_automaton! {
    pub(crate) automaton Hiv {
        var u1, u2, u3;
        let infections = 2*u1*u2 / (u1 + u2 + u3);
        mode Main {
            der(u1) = -infections - 0.008*u1;
            der(u2) = infections - 0.108*u2;
            der(u3) = 0.1*u2 - 0.95*u3;
            domain u1 >= 0 && u2 >= 0 && u3 >= 0 && 0 < u1 + u2 + u3 <= 10.013;
        }
    }
}

hybrid_automaton! {
    pub(crate) automaton Ball {
        var x, y, vx, vy;
        mode Main {
            der(x) = vx; der(y) = vy; der(vx) = 0; der(vy) = -9.8;
            domain y >= sin(x);
        }
        jump Bounce: Main -> Main {
            guard y == sin(x);
            vx := (sin(x)^2*vx + 2*cos(x)*vy) / (1 + cos(x)^2);
            vy := (2*cos(x)*vx - sin(x)^2*vy) / (1 + cos(x)^2);
        }
    }
}

hybrid_automaton! {
    pub(crate) automaton Chain {
        var a0, a1, a2, a3, a4, a5, a6, a7, a8, a9, a10, a11, a12, a13, a14, a15, a16, a17, a18, a19;
        var w0, w1, w2, w3, w4, w5, w6, w7, w8, w9, w10, w11, w12, w13, w14, w15, w16, w17, w18, w19;
        mode Main {
            der(a0) = w0; der(w0) = a1 - a0 - sin(a0);
            der(a1) = w1; der(w1) = a0 - 2*a1 + a2 - sin(a1);
            der(a2) = w2; der(w2) = a1 - 2*a2 + a3 - sin(a2);
            der(a3) = w3; der(w3) = a2 - 2*a3 + a4 - sin(a3);
            der(a4) = w4; der(w4) = a3 - 2*a4 + a5 - sin(a4);
            der(a5) = w5; der(w5) = a4 - 2*a5 + a6 - sin(a5);
            der(a6) = w6; der(w6) = a5 - 2*a6 + a7 - sin(a6);
            der(a7) = w7; der(w7) = a6 - 2*a7 + a8 - sin(a7);
            der(a8) = w8; der(w8) = a7 - 2*a8 + a9 - sin(a8);
            der(a9) = w9; der(w9) = a8 - 2*a9 + a10 - sin(a9);
            der(a10) = w10; der(w10) = a9 - 2*a10 + a11 - sin(a10);
            der(a11) = w11; der(w11) = a10 - 2*a11 + a12 - sin(a11);
            der(a12) = w12; der(w12) = a11 - 2*a12 + a13 - sin(a12);
            der(a13) = w13; der(w13) = a12 - 2*a13 + a14 - sin(a13);
            der(a14) = w14; der(w14) = a13 - 2*a14 + a15 - sin(a14);
            der(a15) = w15; der(w15) = a14 - 2*a15 + a16 - sin(a15);
            der(a16) = w16; der(w16) = a15 - 2*a16 + a17 - sin(a16);
            der(a17) = w17; der(w17) = a16 - 2*a17 + a18 - sin(a17);
            der(a18) = w18; der(w18) = a17 - 2*a18 + a19 - sin(a18);
            der(a19) = w19; der(w19) = a18 - a19 - sin(a19);
        }
    }
}
