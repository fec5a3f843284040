ehs::hybrid_automaton! {
    automaton Spring {
        var x, v;
        const stiffness = 4;
        mode Free {
            der(x) = v;
            der(v) = -stifness*x;
        }
    }
}

fn main() {
    let _ = Spring::default().flow(SpringMode::Free, SpringState { x: 1.0, v: 0.0 });
}
