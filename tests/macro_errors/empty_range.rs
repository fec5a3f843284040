ehs::hybrid_automaton! {
    automaton Spring {
        var x, v;
        param k in [2, 1];
        mode Free {
            der(x) = v;
            der(v) = -x;
        }
    }
}

fn main() {
    let _ = Spring::default().flow(SpringMode::Free, SpringState { x: 1.0, v: 0.0 });
}
