use super::*;

const READ: [Format; 3] = [Format::SpaceEx, Format::FlowStar, Format::DReach];

pub(crate) fn there_and_back(model: &Model, format: Format, polynomial: bool) -> Model {
    let export = ehs_formats::write(model, format, polynomial).unwrap();
    import(format, &export.joined(), None).unwrap().model
}

fn models(folder: &str) -> Vec<Model> {
    let entries =
        std::fs::read_dir(format!("{}/../models/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let models: Vec<_> = entries
        .map(|entry| Model::read(entry.unwrap().path()).unwrap())
        .collect();
    assert!(!models.is_empty());
    models
}

/// Both start at their own central points, and are compared on the first one's variables.
fn assert_same_run(model: &Model, other: &Model, within: f64) {
    let [first, second] = [model, other].map(|model| simulation(model).until(3.0).run().unwrap());
    assert_eq!(
        (first.stop().name(), first.jumps().len()),
        (second.stop().name(), second.jumps().len()),
        "{other}"
    );
    let points = |run: &Run<usize, Vec<f64>>| -> Vec<_> {
        let jumps = run
            .jumps()
            .iter()
            .map(|jump| (jump.time, jump.after.clone()));
        jumps.chain([(run.time(), run.end())]).collect()
    };
    for ((time, state), (other_time, other_state)) in
        points(&first).into_iter().zip(points(&second))
    {
        for (a, b) in state.iter().zip(&other_state).chain([(&time, &other_time)]) {
            assert!(
                (a - b).abs() <= within * (1.0 + a.abs()),
                "{a} is not {b} in\n{other}"
            );
        }
    }
}

#[test]
fn the_papers_models_run_the_same() {
    for model in models("paper") {
        for format in READ {
            assert_same_run(&model, &there_and_back(&model, format, false), 1e-8);
        }
    }
}

#[test]
fn their_abstractions_start_tied_and_run_the_same() {
    for model in models("paper")
        .iter()
        .filter(|model| model.name != "TwoTanks")
    {
        // In a box, the central point has the same original variables with or without the ties.
        let mut model = model.clone();
        if model.name.starts_with("ExpSine") {
            model.modes[0].init = model.parse_formula("x == -0.5 && y in [0.1, 0.9]").unwrap();
        }
        for format in READ {
            assert_same_run(&model, &there_and_back(&model, format, true), 1e-6);
        }
    }
}

#[test]
fn imports_run_the_same_in_each_other_format() {
    let files = [
        (Format::SpaceEx, ROOM[0]),
        (Format::FlowStar, BALL_MODEL),
        (Format::DReach, BALL_DRH),
        (Format::DReach, PUMPS),
    ];
    for (from, text) in files {
        let mut model = import(from, text, Some(ROOM[1])).unwrap().model;
        (model.horizon, model.max_jumps) = (Some(2.5), Some(4));
        model
            .modes
            .iter_mut()
            .for_each(|mode| mode.unsafe_set = false.into());
        for format in READ {
            let back = there_and_back(&model, format, false);
            assert_eq!(
                (back.horizon, back.max_jumps),
                (Some(2.5), (format != Format::DReach).then_some(4))
            );
            let [first, second] = [&model, &back].map(|model| {
                simulation(model)
                    .until(1.9)
                    .max_jumps(9)
                    .run()
                    .unwrap()
                    .end()
            });
            first
                .into_iter()
                .zip(second)
                .for_each(|(a, b)| assert_close(a, b));
        }
    }
}

#[test]
fn the_model_language_reads_back_as_it_is() {
    for model in models("paper") {
        assert_eq!(
            Model::parse(&ehs_formats::write(&model, Format::Ehs, false).unwrap().text).unwrap(),
            model
        );
        let polynomial =
            Model::parse(&ehs_formats::write(&model, Format::Ehs, true).unwrap().text).unwrap();
        assert!(polynomial.terms().iter().all(|term| term.is_polynomial()));
    }
}
