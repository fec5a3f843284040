ehs::hybrid_automaton! {
    automaton Spring {
        var x, v;
        input u in [-1, 1];
        mode Free {
            der(x) = v;
            der(v) = sin(u);
        }
    }
}

fn main() {
    let _ = Spring::default().flow(SpringMode::Free, SpringState { x: 1.0, v: 0.0 });
}
