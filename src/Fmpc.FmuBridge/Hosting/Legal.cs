namespace Fmpc.FmuBridge.Hosting;

/// <summary>The states of FMI's state machines. The numbers are part of a saved state.</summary>
[Flags]
internal enum Mode
{
    Instantiated = 1,
    Initialization = 2,
    Event = 4,
    ContinuousTime = 8,
    Step = 16,
    Terminated = 32,

    /// <summary>A call broke off half-way. A call that is merely refused changes nothing and does not lead here.</summary>
    Failed = 64,
}

/// <summary>The modes in which a call is legal, and whether only an instance for Model Exchange has it.</summary>
internal readonly record struct Legal(Mode Modes, bool ExchangeOnly = false)
{
    private const Mode Running = Mode.Event | Mode.ContinuousTime | Mode.Step;
    private const Mode Live = Mode.Instantiated | Mode.Initialization | Running;

    /// <summary>
    /// Logging, reset, sizes, and all that concerns a saved state. Also reading: masters read start values before
    /// initialisation.
    /// </summary>
    public static Legal Always => new(Live | Mode.Terminated | Mode.Failed);

    public static Legal Setup => new(Mode.Instantiated);

    /// <summary>FMI 2.0. OpenModelica initialises Model Exchange once for each step of a homotopy.</summary>
    public static Legal SetupAgain => new(Mode.Instantiated | Mode.Event | Mode.ContinuousTime);

    public static Legal ExitInitialization => new(Mode.Initialization);

    /// <summary>OpenModelica terminates an instance even after an error.</summary>
    public static Legal Terminate => new(Running | Mode.Failed);

    public static Legal Set => new(Live);

    public static Legal DoStep => new(Mode.Step);

    public static Legal GetStatus => new(Mode.Step | Mode.Terminated);

    /// <summary>
    /// OpenModelica gives the start time this way, before initialisation, and sets its empty state vector in any mode.
    /// </summary>
    public static Legal SetContinuous => new(Live, ExchangeOnly: true);

    public static Legal GetContinuous => Always with { ExchangeOnly = true };

    /// <summary>FMI 2.0 lists event mode too, and OpenModelica relies on it.</summary>
    public static Legal EnterEvent => new(Mode.Event | Mode.ContinuousTime);

    public static Legal InEvent => new(Mode.Event);

    public static Legal CompleteStep => new(Mode.ContinuousTime);
}
