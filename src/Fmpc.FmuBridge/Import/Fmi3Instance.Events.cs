namespace Fmpc.FmuBridge.Import;

// Events and clocks. A co-simulation handles its events itself, unless it has clocks: then the standard requires event mode.
internal sealed unsafe partial class Fmi3Instance
{
    // The agenda of an FMU with clocks: the time of the last event, the next time event, and then what the clocks need.
    private const int LastEvent = 0, NextEvent = 1, FirstClock = 2;
    private const int IntervalChanged = 2, MaxEventsAtOneTime = 1000;

    private readonly InputClocks? clocks;
    private FmiFunction? enterStepMode, setClock, getInterval;

    private bool UsesEventMode => clocks != null && Kind == FmuKind.CoSimulation && Capabilities.HasEventMode;

    private Span<double> ClockMemory => Agenda.AsSpan(FirstClock);

    public bool Activate(FmuVariable clock)
    {
        uint reference = clock.Reference;
        byte active = 1;
        setClock ??= Function("SetClock");
        var call = (delegate* unmanaged<nint, uint*, nuint, byte*, FmiStatus>)setClock.Address;
        return Begin(setClock) && Check(call(Handle, &reference, 1, &active));
    }

    /// <summary>Asks for a clock's interval, which is null unless the FMU has a new one.</summary>
    public bool GetInterval(FmuVariable clock, out double? interval)
    {
        uint reference = clock.Reference;
        double length = 0;
        int qualifier = 0;
        getInterval ??= Function("GetIntervalDecimal");
        var call = (delegate* unmanaged<nint, uint*, nuint, double*, int*, FmiStatus>)getInterval.Address;
        bool done = Begin(getInterval) && Check(call(Handle, &reference, 1, &length, &qualifier));
        interval = done && qualifier == IntervalChanged && length >= 0 ? length : null;
        return done;
    }

    public bool GetShift(FmuVariable clock, ref double shift)
    {
        uint reference = clock.Reference;
        FmiFunction? get = OptionalFunction("GetShiftDecimal");
        var call = (delegate* unmanaged<nint, uint*, nuint, double*, FmiStatus>)(get?.Address ?? 0);
        fixed (double* delay = &shift)
        {
            return get is null || (Begin(get) && Check(call(Handle, &reference, 1, delay)));
        }
    }

    protected override bool EndInitialization()
    {
        if (clocks is null)
        {
            return base.EndInitialization();
        }

        Agenda[LastEvent] = Time;
        Agenda[NextEvent] = double.PositiveInfinity;
        return clocks.Start(Time, ClockMemory) && base.EndInitialization()
            && (enterStepMode is null || LeaveEventMode());
    }

    protected override void OnRestored() => Time = clocks is null ? Time : Agenda[LastEvent];

    protected override bool UpdateDiscreteStates(out EventResult result)
    {
        byte again = 0, terminate = 0, nominalsChanged = 0, statesChanged = 0, hasNextTime = 0;
        double nextTime = 0, nextTick = double.PositiveInfinity;
        var call = (delegate* unmanaged<nint, byte*, byte*, byte*, byte*, byte*, double*, FmiStatus>)updateDiscreteStates.Address;
        bool done = (clocks is null || clocks.Tick(Time, ClockMemory))
            && Begin(updateDiscreteStates)
            && Check(call(Handle, &again, &terminate, &nominalsChanged, &statesChanged, &hasNextTime, &nextTime))
            && (clocks is null || clocks.Plan(Time, ClockMemory, out nextTick));
        result = new(again != 0
            || nextTick <= Time, terminate != 0, hasNextTime != 0 ? Math.Min(nextTime, nextTick) : nextTick);
        if (clocks != null)
        {
            Agenda[LastEvent] = Time;
            Agenda[NextEvent] = result.NextEventTime > Time ? result.NextEventTime : double.PositiveInfinity;
        }

        return done;
    }

    /// <summary>
    /// Stops at each time event, and wherever the FMU returns early. An FMU that needs a constant step gets its events late.
    /// </summary>
    private bool StepThroughEvents(double time, double duration, bool mayRestore)
    {
        double end = time + duration, slack = (1e-9 * duration) + Instants.Rounding(end);
        for (int stalls = 0; stalls < MaxEventsAtOneTime;)
        {
            double next = Agenda[NextEvent];
            bool isCut = next < end - slack && !Capabilities.NeedsConstantStep;
            double length = isCut ? next - time : duration;
            Time = time;
            if (!TakeStep(time, length, mayRestore, out bool eventNeeded, out double? returnedAt))
            {
                return false;
            }

            double reached = returnedAt ?? time + length;
            bool isDue = reached >= next - slack;
            Time = isDue ? Math.Max(reached, next) : reached;
            if ((eventNeeded || isDue) && !(EnterEventMode() && LeaveEventMode()))
            {
                return false;
            }

            if (reached >= end - slack)
            {
                return true;
            }

            stalls = reached > time ? 0 : stalls + 1;
            time = reached;
            duration = end - reached;
        }

        return false;
    }

    private bool LeaveEventMode() => SettleEvent(out _) && Call(enterStepMode!);
}
