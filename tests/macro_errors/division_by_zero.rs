ehs::hybrid_automaton! {
    automaton Spring {
        var x, v;
        mode Free {
            der(x) = v;
            der(v) = x/(3 - 3);
        }
    }
}

fn main() {
    let _ = Spring::default().flow(SpringMode::Free, SpringState { x: 1.0, v: 0.0 });
}
