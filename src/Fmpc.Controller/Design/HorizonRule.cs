using Fmpc.Controller.Optimization;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Design;

/// <summary>
/// The horizon: uniform pieces where it is given, and otherwise as far as plant and task need, in pieces that grow.
/// </summary>
internal sealed class HorizonRule(PlantStudy study)
{
    /// <summary>The eigenvalues of a larger model would delay the start.</summary>
    private const int MaxSpectrumStates = 120;

    /// <summary>The shortest default, and the longest for what only may be needed, in shifts.</summary>
    private const int FewestShifts = 16, UsualShifts = 192;

    private const int MostShifts = 8192;

    private readonly ControlTask task = study.Task;

    /// <summary>The fastest growth of the model when left alone, in 1/time; 0 if it is stable or too large to tell.</summary>
    public double Growth => (study.State.Length <= MaxSpectrumStates ? study.Plant.Poles ?? [] : [])
        .Select(pole => pole.Real).Append(0).Max();

    /// <summary>
    /// The time constant of the slowest unstable zero; 0 if there is none. Unknown zeros are told from the step
    /// response.
    /// </summary>
    public double ZeroTime => study.State.Length <= MaxSpectrumStates && study.Plant.Zeros is { } zeros
        ? zeros.Where(zero => zero.Real > 0).Select(zero => 1 / Math.Max(zero.Real, 0.2 * zero.Magnitude))
            .Append(0).Max()
        : Math.Max(Growth > 0 ? 1 / Growth : 0, study.Reach.WrongWayTime(study.Degrees.Length));

    /// <summary>The longest that an input takes to cross its range at its rate.</summary>
    public double SlewTime => task.Actuators.Range.Zip(task.Actuators.Rate, (range, rate) => 2 * range / rate).Max();

    /// <exception cref="FmpcException">A given horizon has too many pieces, or does not reach past the dead
    /// times.</exception>
    public GridShape Shape(IEnumerable<DesignedChain> chains)
    {
        int sent = PlanBounds.FirstFreeOf(task.Actuators, task.Step).Max();
        if (task.Options.Horizon is double given)
        {
            double pieces = Math.Max(1, Math.Ceiling((given / task.Step) - 1e-6));
            Check.That(pieces <= FunnelMpcOptions.MaxPieces, nameof(task.Options.Horizon),
                $"The horizon {given:G6} has {pieces} pieces of length {task.Step}, and the limit is {FunnelMpcOptions.MaxPieces}. Shorten the horizon or lengthen the step.");
            Check.That(pieces > sent, nameof(task.Options.Horizon),
                $"The horizon {given:G6} ends before the input with the longest dead time arrives. Lengthen it, or leave it out.");
            return study.Piece with
            {
                ShortestSpan = (int)pieces,
                Span = (int)pieces,
                LongestSpan = (int)pieces,
                Lead = sent
            };
        }

        double lead = sent + Math.Max(0, Math.Ceiling((2 * task.Shift / task.Step) - 1e-6) - 4);
        Check.That(lead < FunnelMpcOptions.MaxPieces, nameof(task.Options.Step),
            $"The step {task.Step} is so short that a horizon would have more than {FunnelMpcOptions.MaxPieces} pieces. Lengthen it.");
        double steps =
            Math.Max(6, Math.Ceiling(Math.Min(Needed(chains), MostShifts * task.Shift) / task.Step)), growth = Growth;

        // Within one piece an unstable model must not run far away, and such pieces must not be too many.
        // Nor must a zero's mode, or the plan would steer it by the freedom of long pieces, which they lose as they
        // come nearer.
        double byZero = ZeroTime > 0 ? Math.Max(1.5 * ZeroTime / task.Step, steps / 12) : 4 * steps;
        double longest = Math.Min(byZero, 1.5 / (growth * task.Step));
        bool mayRunAway = steps >= 48 && longest > steps / 12 && Instability.IsWithinReach(study, steps * task.Step);
        int top = (int)Math.Clamp(Math.Log2(mayRunAway ? steps / 12 : longest), 0, 24);
        double most = 48 << top;
        return study.Piece with
        {
            IsGraded = true,
            Lead = (int)lead,
            TopLevel = top,
            Powers = [.. study.Degrees.Select((_, i) => Enumerable.Range(0, top + 1)
                .Select(level => study.Reach.Power(i, task.Step * (1 << level))).ToArray())],
            Span = (int)(lead + Math.Min(steps, most)),
            ShortestSpan =
                (int)(lead + Math.Min(Math.Min(steps, most), Math.Max(6, Math.Ceiling(Indispensable() / task.Step)))),
            LongestSpan = (int)(lead + Math.Min(8 * steps, most)),
        };
    }

    /// <summary>With less than this the loop may not even be stable: the unstable zeros, and braking at the rates.</summary>
    private double Indispensable()
    {
        // A plan would rather let a zero's mode grow than steer it, until the input that holds the output against it
        // costs more.
        double zero = ZeroTime,
            strength = study.Response.OutputWidths.Select((width, i) => study.Reach.Within(i, zero) / width).Max();
        return Math.Max(FewestShifts * task.Shift,
            Math.Min(Math.Max((10 + Math.Log(1 + strength)) * zero, SlewTime / 2), 2 * task.Duration));
    }

    /// <summary>That, braking at full input, the time to settle and the period of a tariff.</summary>
    private double Needed(IEnumerable<DesignedChain> chains)
    {
        Reach reach = study.Reach;
        double crossing = chains.Where(chain => chain.Problem is not null).SelectMany(chain => chain.Chain.Bands)
            .Select(band => reach.TimeTo(band.Output, study.Response.OutputWidths[band.Output])).Append(0).Max();
        double swinging = reach.Swings.Select((swing, i) => reach.TimeTo(i, swing)).Max();
        double usual = Math.Max(5 * crossing, 2 * swinging) + SlewTime;
        double[] needs =
        [
            Math.Min(usual, UsualShifts * task.Shift), Math.Min(3 * crossing, task.Duration), Indispensable(),
            1.1 * (task.Options.Settle ?? 0), (task.Actuators.Price ?? []).Select(Period).Append(0).Max(),
        ];
        return needs.Max();
    }

    /// <summary>From how often a signal crosses its mean during the run.</summary>
    private double Period(Signal signal)
    {
        double[] values = study.Sample(signal.ValueAt);
        double middle = (values.Max() + values.Min()) / 2;
        int crossings = values.Zip(values.Skip(1)).Count(pair => pair.First > middle != pair.Second > middle);
        return crossings == 0 ? 0 : Math.Min(task.Duration, 2 * task.Duration / crossings);
    }
}
