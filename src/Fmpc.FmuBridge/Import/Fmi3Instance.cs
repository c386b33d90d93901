namespace Fmpc.FmuBridge.Import;

/// <summary>The calls whose form is FMI 3.0's own. Its Boolean is one byte.</summary>
internal sealed unsafe partial class Fmi3Instance : FmuInstance
{
    private FmiFunction doStep = null!, updateDiscreteStates = null!, completedStep = null!;

    public Fmi3Instance(InstanceSetup setup)
        : base(setup)
    {
        if (Description.Variables.Any(variable => variable.Type == VariableType.Clock))
        {
            clocks = new(this);
            Agenda = new double[FirstClock + InputClocks.MemoryFor(Description)];
        }
    }

    public override bool SetText(FmuVariable variable, string text)
    {
        uint reference = variable.Reference;
        if (variable.Type == VariableType.String)
        {
            nint value = Strings[text];
            return Transfer(Function("SetString"), &reference, 1, &value, 1);
        }

        var size = (nuint)(text.Length / 2);
        fixed (byte* bytes = (byte[])[.. Convert.FromHexString(text), 0])
        {
            byte* value = bytes;
            FmiFunction set = Function("SetBinary");
            return Begin(set)
                && Check(((delegate* unmanaged<nint, uint*, nuint, nuint*, byte**, nuint, FmiStatus>)set.Address)(
                Handle, &reference, 1, &size, &value, 1));
        }
    }

    public override bool CompleteStep(out bool eventNeeded)
    {
        byte enterEventMode = 0, terminate = 0;
        var call = (delegate* unmanaged<nint, byte, byte*, byte*, FmiStatus>)completedStep.Address;
        bool done = Begin(completedStep) && Check(call(Handle, 0, &enterEventMode, &terminate));
        (eventNeeded, WantsToStop) = (enterEventMode != 0, terminate != 0);
        return done && !WantsToStop;
    }

    internal override (VariableType Type, FmiFunction Get, FmiFunction Set) Accessors(VariableType type)
    {
        type = type == VariableType.Enumeration ? VariableType.Int64 : type;
        return (type, Function($"Get{type}"), Function($"Set{type}"));
    }

    protected override void Bind()
    {
        base.Bind();
        doStep = Kind == FmuKind.CoSimulation ? Function("DoStep") : null!;
        completedStep = Kind == FmuKind.ModelExchange ? Function("CompletedIntegratorStep") : null!;

        // A binary that lacks the way back from event mode never enters it.
        enterStepMode = UsesEventMode ? OptionalFunction("EnterStepMode") : null;
        updateDiscreteStates = Kind == FmuKind.ModelExchange || enterStepMode != null
            ? Function("UpdateDiscreteStates")
            : null!;
    }

    protected override string Locate(string folder) => folder + Path.DirectorySeparatorChar;

    protected override nint Instantiate(bool loggingOn)
    {
        nint name = Strings[Setup.Name], token = Strings[Description.Token];
        nint resources = Resources();
        FmiFunction create =
            Function(Kind == FmuKind.ModelExchange ? "InstantiateModelExchange" : "InstantiateCoSimulation");
        byte logging = Byte(loggingOn), earlyReturn = Byte(UsesEventMode && !Capabilities.NeedsConstantStep);
        return !Begin(create) ? 0 : End(Kind == FmuKind.ModelExchange
            ? ((delegate* unmanaged<nint, nint, nint, byte, byte, nint, nint, nint>)create.Address)(
                name, token, resources, 0, logging, Setup.Log.Environment, FmuLog.Fmi3Callback)
            : ((delegate* unmanaged<nint, nint, nint, byte, byte, byte, byte, uint*, nuint, nint, nint, nint, nint>)create.Address)(
                name, token, resources, 0, logging, Byte(UsesEventMode), earlyReturn, null, 0,
                Setup.Log.Environment, FmuLog.Fmi3Callback, 0));
    }

    protected override bool BeginInitialization(double start, double? stop)
    {
        FmiFunction enter = Function("EnterInitializationMode");
        var call = (delegate* unmanaged<nint, byte, double, double, byte, double, FmiStatus>)enter.Address;
        return Begin(enter) && Check(call(Handle, 0, 0, start, Byte(stop != null), stop ?? start));
    }

    protected override bool Step(double time, double duration, bool mayRestore) =>
        enterStepMode is null ? TakeStep(time, duration, mayRestore, out _, out _)
            : StepThroughEvents(time, duration, mayRestore);

    private static byte Byte(bool flag) => flag ? (byte)1 : (byte)0;

    private bool TakeStep(double time, double duration, bool mayRestore, out bool eventNeeded, out double? returnedAt)
    {
        byte needed = 0, terminate = 0, returnedEarly = 0;
        double reached = 0;
        var call =
            (delegate* unmanaged<nint, double, double, byte, byte*, byte*, byte*, double*, FmiStatus>)doStep.Address;
        bool done = Begin(doStep)
            && Check(call(Handle, time, duration, Byte(!mayRestore), &needed, &terminate, &returnedEarly, &reached));

        // After Discard the results are undefined.
        WantsToStop = terminate != 0 && Failure != FmiStatus.Discard;
        eventNeeded = needed != 0;
        returnedAt = returnedEarly != 0 ? reached : null;
        return done && !WantsToStop;
    }
}
