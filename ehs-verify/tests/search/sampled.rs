//! Plants under controllers that tick, each beside a twin that is unsafe.

use crate::assert_separated;

#[track_caller]
fn by_clock(body: &str, bug: (&str, &str)) {
    assert_separated("depends on the clock", body, bug);
}

#[test]
fn linear_loops() {
    let jitter = "var x, v, u, t, h, kp, kd; input w in [-0.1, 0.1];
        mode M { der(x) = v; der(v) = u + w; der(u) = 0; der(t) = 1; der(h) = 0; der(kp)=0;
        der(kd)=0;
        domain t <= h;
        init x in [-1, 1] && v == 0 && u == 0 && t == 0 && h == 0.2 && kp == 2 && kd == 3;
        safe x in [-1.5, 1.5] && v in [-2, 2]; }
        jump M -> M { guard t >= 0.05; u := -kp*x - kd*v; t := 0; }";
    by_clock(jitter, ("h == 0.2", "h == 0.9"));
    let integral = "var x, v; discrete u, z; const h = 0.05; const r = 1; input d in [-0.2, 0.2];
        der(x) = v; der(v) = u + d;
        init x == 0 && v == 0 && u == 0 && z == 0;
        safe x in [-0.5, 1.8];
        jump Tick every h from 0 { z := z + h*(r - x); u := 6*(r - x) + 2*z - 5*v; }";
    by_clock(integral, ("- 5*v", "- 0.5*v"));
    let delay = "var x, v; discrete u, pending; input w in [-0.05, 0.05];
        der(x) = v; der(v) = u + w;
        init x in [-0.5, 0.5] && v in [-0.1, 0.1] && u == 0 && pending == 0;
        safe abs(x) <= 1;
        jump Tick every 0.1 { u := pending; pending := -2*x - 2.5*v; }";
    by_clock(delay, ("every 0.1", "every 0.5"));
    let two_rates = "var x, v; discrete u, vr;
        der(x) = v; der(v) = u; init x in [-1, 1] && v == 0 && u == 0 && vr == 0;
        safe x in [-2, 2];
        jump Outer every 0.2 { vr := -0.8*x; }
        jump Inner every 0.05 { u := 4*(vr - v); }";
    by_clock(two_rates, ("-0.8*x", "0.8*x"));
    let noise = "var x, v; discrete xs, vs, u;
        der(x) = v; der(v) = -x + u;
        init x in [-1, 1] && v == 0 && u == 0 && xs == 0 && vs == 0;
        safe x^2 + v^2 <= 4;
        jump Sense every 0.2 { xs := x + 0; vs := *; reset next(vs) - v in [-0.05, 0.05]; }
        jump Act every 0.2 { u := -0.5*xs - vs; }";
    by_clock(noise, ("- vs;", "+ vs;"));
}

#[test]
fn saturations() {
    let clamped = "var q, w; discrete u;
        der(q) = w; der(w) = 9.8*sin(q) + u;
        init q in [0.19, 0.21] && w == 0 && u == 0;
        safe q in [-0.5, 0.5];
        jump Tick every 0.1 { u := clamp(-25*q - 7*w, -6, 6); }";
    by_clock(clamped, ("-6, 6", "-2, 2"));
    let by_cases = "var x, v; discrete u; let c = -x - 2*v;
        der(x) = v; der(v) = u - 0.1*x;
        init x in [-1.5, 1.5] && v == 0 && u == 0; safe abs(x) <= 2.5 && abs(v) <= 1.5;
        jump Tick every 0.1 { u := if c > 1 { 1 } else if c < -1 { -1 } else { c }; }";
    by_clock(by_cases, ("- 2*v", "+ 2*v"));
}

#[test]
fn nonlinear_plants() {
    let cruise = "var v; discrete F, z; const m = 1200; input slope in [-0.02, 0.02];
        der(v) = (F - 0.4*v^2 - 120)/m - 9.8*slope;
        init v in [24, 26] && F == 370 && z == 0;
        safe v in [22, 28];
        jump Tick every 0.1 { z := z + 0.1*(25 - v); F := 370 + 800*(25 - v) + 100*z; }";
    by_clock(cruise, ("800*", "8*"));
    let tanks = "var h1, h2; discrete q, z;
        der(h1) = q - 0.5*sqrt(h1); der(h2) = 0.5*sqrt(h1) - 0.5*sqrt(h2);
        init h1 in [3.8, 4.2] && h2 in [3.8, 4.2] && q == 1 && z == 0;
        safe h2 in [3, 5];
        jump Tick every 1 { z := z + (4 - h2); q := 1 + 0.2*(4 - h2) + 0.01*z; }";
    by_clock(tanks, ("0.2*(4 - h2)", "0.9*(h2 - 4)"));
    let lane = "var y, th; discrete d; param V in [10, 15];
        der(y) = V*sin(th); der(th) = V/2.7*tan(d);
        init y in [-0.5, 0.5] && th in [-0.02, 0.02] && d == 0; safe y in [-1, 1];
        jump Tick every 0.05 { d := -0.1*y - 1.0*th; }";
    by_clock(lane, ("every 0.05", "every 0.5"));
}
