using System.Runtime.InteropServices;
using System.Text;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;
using static Fmpc.FmuRuntime.Instances;
using static Fmpc.FmuRuntime.Pointers;

namespace Fmpc.FmuRuntime;

/// <summary>The functions of FMI 3.0 that do something. A Boolean is a <see cref="byte"/>.</summary>
internal static unsafe class Fmi3
{
    [UnmanagedCallersOnly(EntryPoint = "fmi3InstantiateModelExchange")]
    public static nint InstantiateModelExchange(
        byte* name, byte* token, byte* resources, byte visible, byte loggingOn, nint environment, nint log) =>
        Create(3, FmuKind.ModelExchange, token, resources, loggingOn != 0, Logger(environment, log), null);

    [UnmanagedCallersOnly(EntryPoint = "fmi3InstantiateCoSimulation")]
    public static nint InstantiateCoSimulation(
        byte* name, byte* token, byte* resources, byte visible, byte loggingOn, byte usesEventMode,
        byte allowsEarlyReturn,
        nint intermediates, nuint intermediateCount, nint environment, nint log) =>
        Create(3, FmuKind.CoSimulation, token, resources, loggingOn != 0, Logger(environment, log),
            usesEventMode == 0 ? null
                : "The controller has no event mode in co-simulation. Pass eventModeUsed = false.");

    [UnmanagedCallersOnly(EntryPoint = "fmi3InstantiateScheduledExecution")]
    public static nint InstantiateScheduledExecution(
        byte* name, byte* token, byte* resources, byte visible, byte loggingOn, nint environment, nint log) =>
        Create(3, default, token, resources, loggingOn != 0, Logger(environment, log),
            "The controller has no Scheduled Execution.");

    [UnmanagedCallersOnly(EntryPoint = "fmi3FreeInstance")]
    public static void FreeInstance(nint handle) => Free(handle);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetDebugLogging")]
    public static FmiStatus SetDebugLogging(nint handle, byte on, nuint count, nint categories) =>
        Call(handle, Legal.Always, instance => instance.Log.Switch(on != 0, Texts(categories, count)));

    [UnmanagedCallersOnly(EntryPoint = "fmi3EnterInitializationMode")]
    public static FmiStatus EnterInitializationMode(
        nint handle, byte hasTolerance, double tolerance, double start, byte hasStop, double stop) =>
        Call(handle, Legal.Setup, instance =>
        {
            instance.SetupExperiment(start, hasStop != 0 ? stop : null);
            instance.EnterInitialization();
        });

    [UnmanagedCallersOnly(EntryPoint = "fmi3ExitInitializationMode")]
    public static FmiStatus ExitInitializationMode(nint handle) =>
        Call(handle, Legal.ExitInitialization, static instance => instance.ExitInitialization());

    [UnmanagedCallersOnly(EntryPoint = "fmi3Terminate")]
    public static FmiStatus Terminate(nint handle) =>
        Call(handle, Legal.Terminate, static instance => instance.Terminate());

    [UnmanagedCallersOnly(EntryPoint = "fmi3Reset")]
    public static FmiStatus Reset(nint handle) => Call(handle, Legal.Always, static instance => instance.Reset());

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetFloat64")]
    public static FmiStatus GetFloat64(nint handle, nint references, nuint count, nint values, nuint size) =>
        Call(handle, Legal.Always, new Transfer(references, count, values, size), Shared.Get<double>);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetFloat64")]
    public static FmiStatus SetFloat64(nint handle, nint references, nuint count, nint values, nuint size) =>
        Call(handle, Legal.Set, new Transfer(references, count, values, size), Shared.Set<double>);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetInt32")]
    public static FmiStatus GetInt32(nint handle, nint references, nuint count, nint values, nuint size) =>
        Call(handle, Legal.Always, new Transfer(references, count, values, size), Shared.Get<int>);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetInt32")]
    public static FmiStatus SetInt32(nint handle, nint references, nuint count, nint values, nuint size) =>
        Call(handle, Legal.Set, new Transfer(references, count, values, size), Shared.Set<int>);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetFMUState")]
    public static FmiStatus GetFMUState(nint handle, nint state) => Call(handle, Legal.Always, state, States.Get);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetFMUState")]
    public static FmiStatus SetFMUState(nint handle, nint state) => Call(handle, Legal.Always, state, States.Set);

    [UnmanagedCallersOnly(EntryPoint = "fmi3FreeFMUState")]
    public static FmiStatus FreeFMUState(nint handle, nint state) =>
        Call(handle, Legal.Always, _ => States.Free(state));

    [UnmanagedCallersOnly(EntryPoint = "fmi3SerializedFMUStateSize")]
    public static FmiStatus SerializedFMUStateSize(nint handle, nint state, nint size) =>
        Call(handle, Legal.Always, _ => States.Measure(state, size));

    [UnmanagedCallersOnly(EntryPoint = "fmi3SerializeFMUState")]
    public static FmiStatus SerializeFMUState(nint handle, nint state, nint bytes, nuint size) =>
        Call(handle, Legal.Always, _ => States.Serialize(state, bytes, size));

    [UnmanagedCallersOnly(EntryPoint = "fmi3DeserializeFMUState")]
    public static FmiStatus DeserializeFMUState(nint handle, nint bytes, nuint size, nint state) =>
        Call(handle, Legal.Always, instance => States.Deserialize(instance, bytes, size, state));

    [UnmanagedCallersOnly(EntryPoint = "fmi3DoStep")]
    public static FmiStatus DoStep(
        nint handle, double time, double step, byte noRollback, nint hasEvent, nint terminate, nint early,
        nint reached) =>
        Call(handle, Legal.DoStep, (time, step, hasEvent, terminate, early, reached), static (instance, given) =>
        {
            At<byte>(given.hasEvent) = At<byte>(given.terminate) = At<byte>(given.early) = 0;
            At<double>(given.reached) = instance.Time;
            instance.DoStep(given.time, given.step);
            At<double>(given.reached) = instance.Time;
        });

    /// <summary>The standard wants this ignored by an FMU that does not declare it.</summary>
    [UnmanagedCallersOnly(EntryPoint = "fmi3EvaluateDiscreteStates")]
    public static FmiStatus EvaluateDiscreteStates(nint handle) => Call(handle, Legal.InEvent, static _ => { });

    [UnmanagedCallersOnly(EntryPoint = "fmi3UpdateDiscreteStates")]
    public static FmiStatus UpdateDiscreteStates(
        nint handle, nint again, nint terminate, nint nominals, nint states, nint hasNext, nint next) =>
        Call(handle, Legal.InEvent, (again, terminate, nominals, states, hasNext, next), static (instance, given) =>
        {
            At<byte>(given.again) = At<byte>(given.terminate) = At<byte>(given.nominals) = At<byte>(given.states) = 0;
            At<byte>(given.hasNext) = 1;
            ref double nextEvent = ref At<double>(given.next);

            // In FMI 3.0 a master passes outputs on before this call, so a new control reaches the others only in a
            // further pass.
            At<byte>(given.again) = instance.HandleEvent() ? (byte)1 : (byte)0;
            nextEvent = instance.NextEvent;
        });

    [UnmanagedCallersOnly(EntryPoint = "fmi3EnterEventMode")]
    public static FmiStatus EnterEventMode(nint handle) =>
        Call(handle, Legal.EnterEvent, static instance => instance.EnterEventMode());

    [UnmanagedCallersOnly(EntryPoint = "fmi3EnterContinuousTimeMode")]
    public static FmiStatus EnterContinuousTimeMode(nint handle) =>
        Call(handle, Legal.InEvent, static instance => instance.EnterContinuousTimeMode());

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetTime")]
    public static FmiStatus SetTime(nint handle, double time) =>
        Call(handle, Legal.SetContinuous, time, static (instance, to) => instance.SetTime(to));

    [UnmanagedCallersOnly(EntryPoint = "fmi3CompletedIntegratorStep")]
    public static FmiStatus CompletedIntegratorStep(
        nint handle, byte noRollback, nint enterEventMode, nint terminate) =>
        Call(handle, Legal.CompleteStep, (enterEventMode, terminate), Shared.CompleteStep<byte>);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetEventIndicators")]
    public static FmiStatus GetEventIndicators(nint handle, nint values, nuint count) =>
        Call(handle, Legal.GetContinuous, (values, count), Shared.GetIndicators);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetContinuousStates")]
    public static FmiStatus SetContinuousStates(nint handle, nint values, nuint count) =>
        None(handle, Legal.SetContinuous, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetContinuousStates")]
    public static FmiStatus GetContinuousStates(nint handle, nint values, nuint count) =>
        None(handle, Legal.GetContinuous, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetContinuousStateDerivatives")]
    public static FmiStatus GetContinuousStateDerivatives(nint handle, nint values, nuint count) =>
        None(handle, Legal.GetContinuous, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetNominalsOfContinuousStates")]
    public static FmiStatus GetNominalsOfContinuousStates(nint handle, nint values, nuint count) =>
        None(handle, Legal.GetContinuous, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetNumberOfEventIndicators")]
    public static FmiStatus GetNumberOfEventIndicators(nint handle, nint count) =>
        Call(handle, Legal.GetContinuous, _ => At<nuint>(count) = 1);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetNumberOfContinuousStates")]
    public static FmiStatus GetNumberOfContinuousStates(nint handle, nint count) =>
        Call(handle, Legal.GetContinuous, _ => At<nuint>(count) = 0);

    /// <summary>The logger takes # as the start of a variable's reference.</summary>
    private static Action<FmiStatus, string, string>? Logger(nint environment, nint log) =>
        log == 0 ? null : (status, category, message) =>
    {
        fixed (byte* topic = Encoding.UTF8.GetBytes(category + '\0'),
            text = Encoding.UTF8.GetBytes(message.Replace("#", "##") + '\0'))
        {
            ulong own = MasterArithmetic.Enter();
            ((delegate* unmanaged<nint, FmiStatus, byte*, byte*, void>)log)(environment, status, topic, text);
            MasterArithmetic.Leave(own);
        }
    };
}
