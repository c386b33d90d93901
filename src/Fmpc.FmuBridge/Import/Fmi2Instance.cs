using System.Runtime.InteropServices;

namespace Fmpc.FmuBridge.Import;

/// <summary>The calls whose form is FMI 2.0's own. Its Boolean is a C int.</summary>
internal sealed unsafe class Fmi2Instance(InstanceSetup setup) : FmuInstance(setup)
{
    private const int DoStepStatus = 0, Terminated = 3;
    private FmiFunction doStep = null!, newDiscreteStates = null!, completedStep = null!;

    public override bool SetText(FmuVariable variable, string text)
    {
        (uint reference, nint value) = (variable.Reference, Strings[text]);
        return Transfer(Function("SetString"), &reference, 1, &value, 1);
    }

    public override bool CompleteStep(out bool eventNeeded)
    {
        int enterEventMode = 0, terminate = 0;
        var call = (delegate* unmanaged<nint, int, int*, int*, FmiStatus>)completedStep.Address;
        bool done = Begin(completedStep) && Check(call(Handle, 0, &enterEventMode, &terminate));
        (eventNeeded, WantsToStop) = (enterEventMode != 0, terminate != 0);
        return done && !WantsToStop;
    }

    internal override (VariableType Type, FmiFunction Get, FmiFunction Set) Accessors(VariableType type)
    {
        string name = type switch { VariableType.Float64 => "Real", VariableType.Boolean => "Boolean", _ => "Integer" };
        return (type == VariableType.Float64 ? type : VariableType.Int32, Function("Get" + name),
            Function("Set" + name));
    }

    protected override void Bind()
    {
        base.Bind();
        if (Kind == FmuKind.CoSimulation)
        {
            doStep = Function("DoStep");
            return;
        }

        newDiscreteStates = Function("NewDiscreteStates");
        completedStep = Function("CompletedIntegratorStep");
    }

    protected override string Locate(string folder) => "file:///" + string.Join('/', folder
        .Split(Path.DirectorySeparatorChar, StringSplitOptions.RemoveEmptyEntries)
        .Select(part => part is [_, ':'] ? part : Uri.EscapeDataString(part)));

    protected override nint Instantiate(bool loggingOn)
    {
        nint resources = Resources();
        FmiFunction create = Function("Instantiate");
        var call = (delegate* unmanaged<nint, FmuKind, nint, nint, nint, int, int, nint>)create.Address;
        return Begin(create)
            ? End(call(Strings[Setup.Name], Kind, Strings[Description.Token], resources, Setup.Log.Environment, 0,
                loggingOn ? 1 : 0))
            : 0;
    }

    protected override bool BeginInitialization(double start, double? stop)
    {
        FmiFunction setUp = Function("SetupExperiment");
        var call = (delegate* unmanaged<nint, int, double, double, int, double, FmiStatus>)setUp.Address;
        return Begin(setUp) && Check(call(Handle, 0, 0, start, stop is null ? 0 : 1, stop ?? start))
            && Call("EnterInitializationMode");
    }

    protected override bool Step(double time, double duration, bool mayRestore)
    {
        if (!Begin(doStep))
        {
            return false;
        }

        // Asking for the status counts as part of the step, so that one that stays pending for ever is seen as a call
        // that does not end.
        FmiStatus status = ((delegate* unmanaged<nint, double, double, int, FmiStatus>)doStep.Address)(
            Handle, time, duration, mayRestore ? 0 : 1);
        while (status == FmiStatus.Pending)
        {
            Thread.Yield();
            status = (FmiStatus?)Ask("fmi2GetStatus", DoStepStatus) ?? FmiStatus.Error;
        }

        WantsToStop = status == FmiStatus.Discard && Ask("fmi2GetBooleanStatus", Terminated) is not (null or 0);
        return Check(status);
    }

    protected override bool UpdateDiscreteStates(out EventResult result)
    {
        EventInfo info = default;
        bool done = Begin(newDiscreteStates)
            && Check(((delegate* unmanaged<nint, EventInfo*, FmiStatus>)newDiscreteStates.Address)(Handle, &info));
        result = new EventResult(
            info.Again != 0, info.Terminate != 0, info.HasNextTime != 0 ? info.NextTime : double.PositiveInfinity);
        return done;
    }

    /// <summary>A status of the last step, or null if the FMU does not give it.</summary>
    private int? Ask(string function, int kind)
    {
        int answer = 0;
        var call = (delegate* unmanaged<nint, int, int*, FmiStatus>)Setup.Library.Find(function);
        FmiStatus status = call == null ? FmiStatus.Discard : call(Handle, kind, &answer);
        return status <= FmiStatus.Warning ? answer : status == FmiStatus.Pending ? (int)status : null;
    }

    [StructLayout(LayoutKind.Sequential)]
    private struct EventInfo
    {
        public int Again, Terminate, NominalsChanged, StatesChanged, HasNextTime;
        public double NextTime;
    }
}
