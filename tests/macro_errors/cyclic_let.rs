ehs::hybrid_automaton! {
    automaton Spring {
        var x, v;
        let a = b + x;
        let b = 2*a;
        mode Free {
            der(x) = v;
            der(v) = a;
        }
    }
}

fn main() {
    let _ = Spring::default().flow(SpringMode::Free, SpringState { x: 1.0, v: 0.0 });
}
