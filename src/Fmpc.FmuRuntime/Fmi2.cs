using System.Runtime.InteropServices;
using System.Text;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;
using static Fmpc.FmuRuntime.Instances;
using static Fmpc.FmuRuntime.Pointers;

namespace Fmpc.FmuRuntime;

/// <summary>The functions of FMI 2.0 that do something. A Boolean is an <see cref="int"/>.</summary>
internal static unsafe class Fmi2
{
    private const int LastSuccessfulTime = 2;
    private const int Terminated = 3;

    [UnmanagedCallersOnly(EntryPoint = "fmi2Instantiate")]
    public static nint Instantiate(
        byte* name, int type, byte* guid, byte* resources, Callbacks* callbacks, int visible, int loggingOn)
    {
        string? unsupported = type is 0 or 1
            ? null
            : $"The FMU type must be 0 (Model Exchange) or 1 (co-simulation), not {type}.";

        // Some masters pass no callbacks, and some free them and the name after this call.
        byte[] ownName = [.. MemoryMarshal.CreateReadOnlySpanFromNullTerminated(name), 0];
        var logger = callbacks is null || callbacks->Log is null ? null : Logger(*callbacks, ownName);
        return Create(2, (FmuKind)type, guid, resources, loggingOn != 0, logger, unsupported);
    }

    [UnmanagedCallersOnly(EntryPoint = "fmi2FreeInstance")]
    public static void FreeInstance(nint handle) => Free(handle);

    [UnmanagedCallersOnly(EntryPoint = "fmi2SetDebugLogging")]
    public static FmiStatus SetDebugLogging(nint handle, int on, nuint count, nint categories) =>
        Call(handle, Legal.Always, instance => instance.Log.Switch(on != 0, Texts(categories, count)));

    [UnmanagedCallersOnly(EntryPoint = "fmi2SetupExperiment")]
    public static FmiStatus SetupExperiment(
        nint handle, int hasTolerance, double tolerance, double start, int hasStop, double stop) =>
        Call(handle, Legal.SetupAgain, instance =>
            instance.Uninitialized().SetupExperiment(start, hasStop != 0 ? stop : null));

    [UnmanagedCallersOnly(EntryPoint = "fmi2EnterInitializationMode")]
    public static FmiStatus EnterInitializationMode(nint handle) =>
        Call(handle, Legal.SetupAgain, static instance => instance.Uninitialized().EnterInitialization());

    [UnmanagedCallersOnly(EntryPoint = "fmi2ExitInitializationMode")]
    public static FmiStatus ExitInitializationMode(nint handle) =>
        Call(handle, Legal.ExitInitialization, static instance => instance.ExitInitialization());

    [UnmanagedCallersOnly(EntryPoint = "fmi2Terminate")]
    public static FmiStatus Terminate(nint handle) =>
        Call(handle, Legal.Terminate, static instance => instance.Terminate());

    [UnmanagedCallersOnly(EntryPoint = "fmi2Reset")]
    public static FmiStatus Reset(nint handle) => Call(handle, Legal.Always, static instance => instance.Reset());

    [UnmanagedCallersOnly(EntryPoint = "fmi2GetReal")]
    public static FmiStatus GetReal(nint handle, nint references, nuint count, nint values) =>
        Call(handle, Legal.Always, new Transfer(references, count, values, count), Shared.Get<double>);

    [UnmanagedCallersOnly(EntryPoint = "fmi2SetReal")]
    public static FmiStatus SetReal(nint handle, nint references, nuint count, nint values) =>
        Call(handle, Legal.Set, new Transfer(references, count, values, count), Shared.Set<double>);

    [UnmanagedCallersOnly(EntryPoint = "fmi2GetInteger")]
    public static FmiStatus GetInteger(nint handle, nint references, nuint count, nint values) =>
        Call(handle, Legal.Always, new Transfer(references, count, values, count), Shared.Get<int>);

    [UnmanagedCallersOnly(EntryPoint = "fmi2SetInteger")]
    public static FmiStatus SetInteger(nint handle, nint references, nuint count, nint values) =>
        Call(handle, Legal.Set, new Transfer(references, count, values, count), Shared.Set<int>);

    [UnmanagedCallersOnly(EntryPoint = "fmi2GetFMUstate")]
    public static FmiStatus GetFMUstate(nint handle, nint state) => Call(handle, Legal.Always, state, States.Get);

    [UnmanagedCallersOnly(EntryPoint = "fmi2SetFMUstate")]
    public static FmiStatus SetFMUstate(nint handle, nint state) => Call(handle, Legal.Always, state, States.Set);

    [UnmanagedCallersOnly(EntryPoint = "fmi2FreeFMUstate")]
    public static FmiStatus FreeFMUstate(nint handle, nint state) =>
        Call(handle, Legal.Always, _ => States.Free(state));

    [UnmanagedCallersOnly(EntryPoint = "fmi2SerializedFMUstateSize")]
    public static FmiStatus SerializedFMUstateSize(nint handle, nint state, nint size) =>
        Call(handle, Legal.Always, _ => States.Measure(state, size));

    [UnmanagedCallersOnly(EntryPoint = "fmi2SerializeFMUstate")]
    public static FmiStatus SerializeFMUstate(nint handle, nint state, nint bytes, nuint size) =>
        Call(handle, Legal.Always, _ => States.Serialize(state, bytes, size));

    [UnmanagedCallersOnly(EntryPoint = "fmi2DeSerializeFMUstate")]
    public static FmiStatus DeSerializeFMUstate(nint handle, nint bytes, nuint size, nint state) =>
        Call(handle, Legal.Always, instance => States.Deserialize(instance, bytes, size, state));

    [UnmanagedCallersOnly(EntryPoint = "fmi2DoStep")]
    public static FmiStatus DoStep(nint handle, double time, double step, int noRollback) =>
        Call(handle, Legal.DoStep, (time, step), static (instance, given) => instance.DoStep(given.time, given.step));

    [UnmanagedCallersOnly(EntryPoint = "fmi2GetRealStatus")]
    public static FmiStatus GetRealStatus(nint handle, int kind, nint value) =>
        kind == LastSuccessfulTime
            ? Call(handle, Legal.GetStatus, instance => At<double>(value) = instance.Time)
            : NoStatus(handle);

    [UnmanagedCallersOnly(EntryPoint = "fmi2GetBooleanStatus")]
    public static FmiStatus GetBooleanStatus(nint handle, int kind, nint value) =>
        kind == Terminated ? Call(handle, Legal.GetStatus, _ => At<int>(value) = 0) : NoStatus(handle);

    [UnmanagedCallersOnly(EntryPoint = "fmi2GetStatus")]
    public static FmiStatus GetStatus(nint handle) => NoStatus(handle);

    [UnmanagedCallersOnly(EntryPoint = "fmi2GetIntegerStatus")]
    public static FmiStatus GetIntegerStatus(nint handle) => NoStatus(handle);

    [UnmanagedCallersOnly(EntryPoint = "fmi2GetStringStatus")]
    public static FmiStatus GetStringStatus(nint handle) => NoStatus(handle);

    [UnmanagedCallersOnly(EntryPoint = "fmi2NewDiscreteStates")]
    public static FmiStatus NewDiscreteStates(nint handle, nint eventInfo) =>
        Call(handle, Legal.InEvent, eventInfo, static (instance, pointer) =>
        {
            ref EventInfo info = ref At<EventInfo>(pointer);

            // A single pass, as OpenModelica needs. In FMI 2.0 a master reads the outputs after this call.
            instance.HandleEvent();
            info = new EventInfo(0, 0, 0, 0, HasNextEvent: 1, instance.NextEvent);
        });

    [UnmanagedCallersOnly(EntryPoint = "fmi2EnterEventMode")]
    public static FmiStatus EnterEventMode(nint handle) =>
        Call(handle, Legal.EnterEvent, static instance => instance.EnterEventMode());

    [UnmanagedCallersOnly(EntryPoint = "fmi2EnterContinuousTimeMode")]
    public static FmiStatus EnterContinuousTimeMode(nint handle) =>
        Call(handle, Legal.InEvent, static instance => instance.EnterContinuousTimeMode());

    [UnmanagedCallersOnly(EntryPoint = "fmi2SetTime")]
    public static FmiStatus SetTime(nint handle, double time) =>
        Call(handle, Legal.SetContinuous, time, static (instance, to) => instance.SetTime(to));

    [UnmanagedCallersOnly(EntryPoint = "fmi2CompletedIntegratorStep")]
    public static FmiStatus CompletedIntegratorStep(nint handle, int noRollback, nint enterEventMode, nint terminate) =>
        Call(handle, Legal.CompleteStep, (enterEventMode, terminate), Shared.CompleteStep<int>);

    [UnmanagedCallersOnly(EntryPoint = "fmi2GetEventIndicators")]
    public static FmiStatus GetEventIndicators(nint handle, nint values, nuint count) =>
        Call(handle, Legal.GetContinuous, (values, count), Shared.GetIndicators);

    [UnmanagedCallersOnly(EntryPoint = "fmi2SetContinuousStates")]
    public static FmiStatus SetContinuousStates(nint handle, nint values, nuint count) =>
        None(handle, Legal.SetContinuous, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi2GetContinuousStates")]
    public static FmiStatus GetContinuousStates(nint handle, nint values, nuint count) =>
        None(handle, Legal.GetContinuous, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi2GetDerivatives")]
    public static FmiStatus GetDerivatives(nint handle, nint values, nuint count) =>
        None(handle, Legal.GetContinuous, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi2GetNominalsOfContinuousStates")]
    public static FmiStatus GetNominalsOfContinuousStates(nint handle, nint values, nuint count) =>
        None(handle, Legal.GetContinuous, count);

    /// <summary>The standard's answer for a status that an FMU cannot give. Steps are never pending here.</summary>
    private static FmiStatus NoStatus(nint handle) =>
        Call(handle, Legal.GetStatus, static _ => { }, nameof(GetStatus)) == FmiStatus.Ok
            ? FmiStatus.Discard
            : FmiStatus.Error;

    /// <summary>The logger takes a message as a format for printf, and # as the start of a variable's reference.</summary>
    private static Action<FmiStatus, string, string> Logger(Callbacks callbacks, byte[] name) =>
        (status, category, message) =>
    {
        string format = message.Replace("%", "%%").Replace("#", "##");
        fixed (byte* instance = name, topic = Encoding.UTF8.GetBytes(category + '\0'),
            text = Encoding.UTF8.GetBytes(format + '\0'))
        {
            ulong own = MasterArithmetic.Enter();
            callbacks.Log(callbacks.Environment, instance, status, topic, text);
            MasterArithmetic.Leave(own);
        }
    };

    [StructLayout(LayoutKind.Explicit)]
    internal struct Callbacks
    {
        [FieldOffset(0)]
        public delegate* unmanaged<nint, byte*, FmiStatus, byte*, byte*, void> Log;

        /// <summary>
        /// It follows three callbacks that are not used: allocate, free and step finished. The last serves steps that
        /// return as pending, and masters that expect none may leave it unset.
        /// </summary>
        [FieldOffset(32)]
        public nint Environment;
    }

    private readonly record struct EventInfo(
        int NeedsUpdate, int Terminate, int NominalsChanged, int StatesChanged, int HasNextEvent, double NextEvent);
}
