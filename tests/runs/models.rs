//! The models of `models/runs/`, and a few that reach the rest of the compiled code, through the macro.

use ehs::prelude::*;

hybrid_automaton! {
    pub(crate) automaton BlowUp {
        var x;
        mode Main { der(x) = x^2; init x == 1; }
    }
}

hybrid_automaton! {
    pub(crate) automaton BriefGuard {
        var y, v;
        mode Fly { der(y) = v; der(v) = -9.8; init y == 0 && v == 10; }
        mode Held { der(y) = 0; der(v) = 0; }
        jump Fly -> Held { guard y >= 5.102; }
    }
}

hybrid_automaton! {
    pub(crate) automaton Chatter {
        var h;
        mode Fill { der(h) = 1; domain h <= 5; init h == 4; }
        mode Drain { der(h) = -1; domain h >= 5; }
        jump Fill -> Drain { guard h >= 5; }
        jump Drain -> Fill { guard h <= 5; }
    }
}

hybrid_automaton! {
    pub(crate) automaton EarliestFirst {
        var t, x;
        mode Wait { der(t) = 1; der(x) = 0; init t == 0 && x == 0; }
        mode Late { der(t) = 1; der(x) = -1; }
        mode Early { der(t) = 1; der(x) = 1; }
        jump Wait -> Late { guard t >= 1; }
        jump Wait -> Early { guard t >= 0.5; }
    }
}

hybrid_automaton! {
    pub(crate) automaton GuardAtStart {
        var t, dose;
        mode Main { der(t) = 1; der(dose) = -dose; init t == 0 && dose == 0; }
        jump Main -> Main { guard t == 0; dose := dose + 5; }
    }
}

hybrid_automaton! {
    pub(crate) automaton GuardOnEntry {
        var x;
        mode A { der(x) = 1; init x == 0; }
        mode B { der(x) = 2; }
        mode C { der(x) = 3; }
        jump A -> B { guard x == 1; }
        jump B -> C { guard x == 1; }
    }
}

hybrid_automaton! {
    pub(crate) automaton LeavesDomain {
        var x, z;
        mode Main { der(x) = 1; der(z) = 2*x - 1; domain z >= 0; init x == 0 && z == 0; }
    }
}

hybrid_automaton! {
    pub(crate) automaton LongPendulum {
        var th, w;
        mode Main { der(th) = w; der(w) = -sin(th); init th == 1 && w == 0; }
    }
}

hybrid_automaton! {
    pub(crate) automaton SameInstant {
        var a, va, b, vb;
        mode Fly {
            der(a) = va;
            der(va) = -9.8;
            der(b) = vb;
            der(vb) = -9.8;
            domain a >= 0 && b >= 0;
            init a == 1 && va == 0 && b == 1 && vb == 0;
        }
        jump Fly -> Fly { guard a == 0; va := -va; }
        jump Fly -> Fly { guard b == 0; vb := -vb; }
    }
}

hybrid_automaton! {
    pub(crate) automaton TankRunsDry {
        var h;
        mode Main { der(h) = -sqrt(h); init h == 1; }
    }
}

hybrid_automaton! {
    pub(crate) automaton TankStartsDry {
        var h;
        mode Main { der(h) = 1 - sqrt(h); init h == 0; }
    }
}

hybrid_automaton! {
    pub(crate) automaton ThreeCrossings {
        var y, t, n;
        mode Main {
            der(y) = 3*t^2 + 12*t - 4;
            der(t) = 1;
            der(n) = 0;
            init y == -120 && t == -8 && n == 0;
        }
        jump Main -> Main { guard y == 0; n := n + 1; }
    }
}

hybrid_automaton! {
    pub(crate) automaton ZenoBall {
        var y, v;
        mode Fly { der(y) = v; der(v) = -9.8; domain y >= 0; init y == 1 && v == 0; }
        jump Fly -> Fly { guard y == 0 && v < 0; v := -0.5*v; }
    }
}

hybrid_automaton! {
    pub(crate) automaton Ball {
        var x, y, vx, vy;
        mode Fly {
            der(x) = vx;
            der(y) = vy;
            der(vx) = 0;
            der(vy) = -9.8;
            domain y >= sin(x);
            init x == 0 && y in [4.9, 5.1] && vx == -1 && vy == 0;
        }
        jump Fly -> Fly {
            guard y == sin(x);
            vx := (sin(x)^2*vx + 2*cos(x)*vy) / (1 + cos(x)^2);
            vy := (2*cos(x)*vx - sin(x)^2*vy) / (1 + cos(x)^2);
        }
    }
}

hybrid_automaton! {
    /// Every kind of operation, with more products than are written out.
    pub(crate) automaton Medley {
        var x, y, z;
        param k in [1, 2];
        input u in [-0.1, 0.1];
        mode Main {
            der(x) = y + u;
            der(y) = -k*sin(x) - tanh(y)/(2 + z^2) + exp(-x^2)*atan(z);
            der(z) = (3 + x^2)^(1/3) - sqrt(1 + abs(y)) - z;
            init x in [0, 2] && y == 0 && z in [0, 1];
        }
        jump Main -> Main { guard x == 0 && y < 0; y := -y; }
    }
}
