namespace Fmpc.FmuBridge.Hosting;

/// <summary>How far the start of a run has come. The numbers are part of a saved state.</summary>
internal enum Progress
{
    /// <summary>The master's first inputs may still be to come. A design made so far is provisional.</summary>
    Waiting = 0,

    /// <summary>
    /// Model Exchange: the first event came before any input, and no design could be made. The start has moved by one shift.
    /// </summary>
    Postponed = 1,

    /// <summary>A design stands. Other inputs at the start time replace it, if they lead to one.</summary>
    Designed = 2,

    /// <summary>Time has moved on, and the design is final.</summary>
    Running = 3,
}

/// <summary>Where an instance stands, apart from its variables and its controller.</summary>
internal record struct RunState()
{
    public Mode Mode { get; set; } = Mode.Instantiated;

    public Progress Progress { get; set; }

    public bool InputsWereSet { get; set; }

    /// <summary>Whether the last solve failed, and so has been logged.</summary>
    public bool IsFailing { get; set; }

    public double StartTime { get; set; }

    public double StopTime { get; set; } = double.PositiveInfinity;

    public double Time { get; set; }

    /// <summary>Model Exchange: the time of the last sample, counted from the start.</summary>
    public double LastSample { get; set; }
}
