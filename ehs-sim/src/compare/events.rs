//! Whether two runs end a flow alike.

use super::context::Context;
use super::partial::Partial;
use super::report::Mismatch;
use super::trajectory::{Ending, is_singular};
use super::tuning::SINGULAR_PART;
use crate::path::Record;
use crate::stop::Stop;

/// The difference, if the polynomial system ends `flow` at `time` otherwise than the model does.
pub(super) fn compare(
    context: &Context<'_>,
    flow: usize,
    time: f64,
    ending: &Ending,
) -> Option<Mismatch> {
    let (model, allowance) = (context.model, context.allowance);
    let (last, own_time) = (&model.outcome, model.end(flow).time);
    let alike = match (&model.ending(flow), ending) {
        // How the model would have gone on is not known.
        (Ending::Stop(stop), _) if stop.is_given_up() => time >= own_time,
        // Near a singular end, only the ends themselves are compared.
        (_, Ending::Jump(_)) if time.min(own_time) >= model.horizon => {
            last.stop == Stop::Zeno || model.jump(flow).is_some()
        }
        (_, Ending::Stop(stop)) if is_singular(stop) || time >= model.horizon => {
            let is_last = model.jump(flow).is_none() || own_time >= model.horizon;
            let is_near = (time - last.time).abs() <= slack(context);
            is_last && is_near && (*stop == last.stop || (is_stuck(stop) && is_stuck(&last.stop)))
        }
        (Ending::Jump(a), Ending::Jump(b)) => a.jump == b.jump && allowance.admits(own_time, time),
        (Ending::Stop(a), Ending::Stop(b)) => a == b && allowance.admits(own_time, time),
        _ => false,
    };
    (!alike).then(|| mismatch(context, flow, time, describe(context, time, ending)))
}

/// The difference, if the polynomial system is still in `flow` at `time` and the model is not.
pub(super) fn overrun(context: &Context<'_>, flow: usize, time: f64) -> Option<Mismatch> {
    let (model, own_time) = (context.model, context.model.end(flow).time);
    let latest = match own_time >= model.horizon {
        true => model.outcome.time + slack(context),
        false => own_time + context.allowance.at(own_time),
    };
    (time > latest).then(|| mismatch(context, flow, time, format!("flows on past t = {time}")))
}

/// Whether `record` is past the model's end, at a pole that `partial` has no domain to stop at.
pub(super) fn ends_at_pole(
    context: &Context<'_>,
    partial: &Partial,
    flow: usize,
    record: Record<'_>,
) -> bool {
    let model = context.model;
    record.time >= model.outcome.time
        && matches!(model.ending(flow), Ending::Stop(Stop::Undefined { .. }))
        && partial.omits_pole(context.singularities.system(), record.mode)
}

/// Whether `record` is as far as is compared of a model's run whose crossings pile up. The model
/// has a solution beyond, so a polynomial system that is followed further is not wrong.
pub(super) fn ends_in_chatter(context: &Context<'_>, record: Record<'_>) -> bool {
    context.model.outcome.jumps.chatters && record.time >= context.model.horizon
}

/// How far apart two singular ends may be.
fn slack(context: &Context<'_>) -> f64 {
    SINGULAR_PART * context.model.outcome.time + context.allowance.epsilon
}

/// Two runs that cannot flow on may name different causes: a pole of the model's is a variable
/// without bound in the polynomial system.
fn is_stuck(stop: &Stop) -> bool {
    matches!(
        stop,
        Stop::Blocked | Stop::Undefined { .. } | Stop::Diverged
    )
}

fn mismatch(context: &Context<'_>, flow: usize, time: f64, polynomial: String) -> Mismatch {
    let (model, own_time) = (context.model, context.model.end(flow).time);
    Mismatch::Event {
        time: own_time.min(time),
        mode: model.mode_name(flow),
        original: describe(context, own_time, &model.ending(flow)),
        polynomial,
    }
}

fn describe(context: &Context<'_>, time: f64, ending: &Ending) -> String {
    let model = context.model.outcome.run.system.model();
    match ending {
        Ending::Jump(taken) => {
            let label = model.jump_label(&model.jumps[taken.jump]);
            format!("takes the jump {label} at t = {time}")
        }
        Ending::Stop(Stop::Time) => format!("flows on to t = {time}"),
        Ending::Stop(stop) => format!("stops at t = {time}, as {stop}"),
    }
}
