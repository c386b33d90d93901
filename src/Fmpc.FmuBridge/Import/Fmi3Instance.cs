namespace Fmpc.FmuBridge.Import;

/// <summary>The calls whose form is FMI 3.0's own. Its Boolean is one byte. A co-simulation handles its events itself.</summary>
internal sealed unsafe class Fmi3Instance(InstanceSetup setup) : FmuInstance(setup)
{
    private nint doStep, updateDiscreteStates, completedStep, directionalDerivative;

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
            return Check(((delegate* unmanaged<nint, uint*, nuint, nuint*, byte**, nuint, FmiStatus>)Function("SetBinary"))(
                Handle, &reference, 1, &size, &value, 1));
        }
    }

    public override bool CompleteStep(out bool eventNeeded)
    {
        byte enterEventMode = 0, terminate = 0;
        bool done = Check(((delegate* unmanaged<nint, byte, byte*, byte*, FmiStatus>)completedStep)(Handle, 0, &enterEventMode, &terminate));
        (eventNeeded, WantsToStop) = (enterEventMode != 0, terminate != 0);
        return done && !WantsToStop;
    }

    public override bool GetDirectionalDerivative(
        ReadOnlySpan<uint> unknowns, ReadOnlySpan<uint> knowns, ReadOnlySpan<double> seed, Span<double> result)
    {
        directionalDerivative = directionalDerivative != 0 ? directionalDerivative : Function("GetDirectionalDerivative");
        var call = (delegate* unmanaged<nint, uint*, nuint, uint*, nuint, double*, nuint, double*, nuint, FmiStatus>)directionalDerivative;
        fixed (uint* rows = unknowns, columns = knowns)
        fixed (double* change = seed, response = result)
        {
            return Check(call(Handle, rows, (nuint)unknowns.Length, columns, (nuint)knowns.Length, change, (nuint)seed.Length, response,
                (nuint)result.Length));
        }
    }

    internal override (VariableType Type, nint Get, nint Set) Accessors(VariableType type)
    {
        type = type == VariableType.Enumeration ? VariableType.Int64 : type;
        return (type, Function($"Get{type}"), Function($"Set{type}"));
    }

    protected override void Bind()
    {
        base.Bind();
        (doStep, updateDiscreteStates, completedStep) = Kind == FmuKind.CoSimulation
            ? (Function("DoStep"), 0, 0)
            : ((nint)0, Function("UpdateDiscreteStates"), Function("CompletedIntegratorStep"));
    }

    protected override nint Instantiate(bool loggingOn)
    {
        (nint name, nint token, nint resources) =
            (Strings[Setup.Name], Strings[Description.Token], Strings[Setup.Resources + Path.DirectorySeparatorChar]);
        nint function = Function($"Instantiate{Kind}");
        byte logging = loggingOn ? (byte)1 : (byte)0;
        return Kind == FmuKind.ModelExchange
            ? ((delegate* unmanaged<nint, nint, nint, byte, byte, nint, nint, nint>)function)(
                name, token, resources, 0, logging, Setup.Log.Environment, FmuLog.Fmi3Callback)
            : ((delegate* unmanaged<nint, nint, nint, byte, byte, byte, byte, uint*, nuint, nint, nint, nint, nint>)function)(
                name, token, resources, 0, logging, 0, 0, null, 0, Setup.Log.Environment, FmuLog.Fmi3Callback, 0);
    }

    protected override bool BeginInitialization(double start, double? stop)
    {
        var enter = (delegate* unmanaged<nint, byte, double, double, byte, double, FmiStatus>)Function("EnterInitializationMode");
        return Check(enter(Handle, 0, 0, start, (byte)(stop is null ? 0 : 1), stop ?? start));
    }

    protected override bool Step(double time, double duration, bool mayRestore)
    {
        byte eventNeeded = 0, terminate = 0, returnedEarly = 0;
        double reached = 0;
        var call = (delegate* unmanaged<nint, double, double, byte, byte*, byte*, byte*, double*, FmiStatus>)doStep;
        bool done = Check(call(Handle, time, duration, (byte)(mayRestore ? 0 : 1), &eventNeeded, &terminate, &returnedEarly, &reached));
        WantsToStop = terminate != 0;
        return done && !WantsToStop;
    }

    protected override bool UpdateDiscreteStates(out EventResult result)
    {
        byte again = 0, terminate = 0, nominalsChanged = 0, statesChanged = 0, hasNextTime = 0;
        double nextTime = 0;
        var call = (delegate* unmanaged<nint, byte*, byte*, byte*, byte*, byte*, double*, FmiStatus>)updateDiscreteStates;
        bool done = Check(call(Handle, &again, &terminate, &nominalsChanged, &statesChanged, &hasNextTime, &nextTime));
        result = new EventResult(again != 0, terminate != 0, hasNextTime != 0 ? nextTime : double.PositiveInfinity);
        return done;
    }
}
