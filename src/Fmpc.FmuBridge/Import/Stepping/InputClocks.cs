namespace Fmpc.FmuBridge.Import;

/// <summary>
/// The input clocks of FMI 3.0 that tick by time. The FMU says when, but the importer must do it. What it has to
/// remember for that lies in a span that is saved with the FMU state: for each clock a time, an interval, and how many
/// intervals later the next tick is.
/// </summary>
internal sealed class InputClocks(Fmi3Instance instance)
{
    private const int Origin = 0, Interval = 1, Count = 2, Width = 3;

    private readonly FmuVariable[] clocks = [.. instance.Description.Variables.Where(IsTimed)];

    public static int MemoryFor(ModelDescription description) => Width * description.Variables.Count(IsTimed);

    /// <summary>In initialisation mode, finds each clock's first tick.</summary>
    public bool Start(double time, Span<double> memory)
    {
        foreach ((int i, FmuVariable clock) in clocks.Index())
        {
            Span<double> own = memory.Slice(i * Width, Width);
            bool isPeriodic = clock.Timing!.Kind is not (ClockKind.Changing or ClockKind.Countdown);
            double? interval = isPeriodic ? clock.Timing.Interval : null;
            double shift = isPeriodic ? clock.Timing.Shift : 0;
            if (interval is null
                && !(instance.GetInterval(clock, out interval) && (!isPeriodic || instance.GetShift(clock, ref shift))))
            {
                return false;
            }

            own[Origin] = interval is null ? double.PositiveInfinity : time + shift;
            own[Interval] = interval ?? 0;
            own[Count] = isPeriodic ? 0 : 1;
        }

        return true;
    }

    /// <summary>In event mode, activates the clocks that are due, and asks for the intervals that may have changed.</summary>
    public bool Tick(double time, Span<double> memory)
    {
        for (int i = 0; i < clocks.Length; i++)
        {
            Span<double> own = memory.Slice(i * Width, Width);
            if (time < Next(own) - (1e-9 * own[Interval]) - Instants.Rounding(time))
            {
                continue;
            }

            bool isChanging = clocks[i].Timing!.Kind == ClockKind.Changing;
            own[Count]++;
            own[Origin] = clocks[i].Timing!.Kind == ClockKind.Countdown || own[Interval] <= 0
                ? double.PositiveInfinity
                : own[Origin];
            if (!instance.Activate(clocks[i]) || (isChanging && !Ask(clocks[i], time, own)))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>In event mode, asks for the intervals that any event may change, and finds the earliest tick.</summary>
    public bool Plan(double time, Span<double> memory, out double next)
    {
        next = double.PositiveInfinity;
        for (int i = 0; i < clocks.Length; i++)
        {
            Span<double> own = memory.Slice(i * Width, Width);
            if (clocks[i].Timing is { Kind: ClockKind.Countdown } or { Kind: ClockKind.Tunable, Interval: null }
                && !Ask(clocks[i], time, own))
            {
                return false;
            }

            next = Math.Min(next, Next(own));
        }

        return true;
    }

    private static bool IsTimed(FmuVariable variable) =>
        variable is { Causality: Causality.Input, IsAlias: false, Timing.Kind: not ClockKind.Triggered };

    /// <summary>A product and never a sum, so that it does not drift.</summary>
    private static double Next(Span<double> own) => own[Origin] + (own[Count] * own[Interval]);

    private bool Ask(FmuVariable clock, double time, Span<double> own)
    {
        bool done = instance.GetInterval(clock, out double? changed);
        if (changed is double interval && (interval != own[Interval] || clock.Timing!.Kind != ClockKind.Tunable))
        {
            own[Origin] = time;
            own[Interval] = interval;
            own[Count] = 1;
        }

        return done;
    }
}
