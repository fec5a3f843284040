ehs::hybrid_automaton! {
    automaton Spring {
        var x, v;
        mode Free {
            der(x) = w;
            der(v) = -cosine(x)**2;
            init x = 0;
        }
        jump Free -> Stuck { guard x == 0; }
    }
}

fn main() {
    let _ = Spring::default().flow(SpringMode::Free, SpringState { x: 1.0, v: 0.0 });
}
