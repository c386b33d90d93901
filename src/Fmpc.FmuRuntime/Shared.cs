using System.Numerics;
using Fmpc.FmuBridge.Hosting;

namespace Fmpc.FmuRuntime;

/// <summary>
/// The arguments of a call that gets or sets variables: <paramref name="Count"/> references and <paramref name="Size"/>
/// values.
/// </summary>
internal readonly record struct Transfer(nint References, nuint Count, nint Values, nuint Size);

/// <summary>
/// The bodies of the functions that differ between the FMI versions only in name or in the type of a Boolean.
/// </summary>
internal static class Shared
{
    public static void Get<T>(ControllerInstance instance, Transfer transfer)
        where T : unmanaged, INumberBase<T> =>
            instance.Get(Pointers.Array<uint>(transfer.References, transfer.Count), Values<T>(transfer));

    public static void Set<T>(ControllerInstance instance, Transfer transfer)
        where T : unmanaged, INumberBase<T> =>
        instance.Set<T>(Pointers.Array<uint>(transfer.References, transfer.Count), Values<T>(transfer));

    public static void GetIndicators(ControllerInstance instance, (nint Values, nuint Count) indicators)
    {
        Pointers.Expect(1, indicators.Count);
        Pointers.At<double>(indicators.Values) = instance.EventIndicator;
    }

    /// <summary>Changes nothing, since OpenModelica also calls it at trial points.</summary>
    public static void CompleteStep<TBoolean>(
        ControllerInstance instance, (nint EnterEventMode, nint Terminate) results)
        where TBoolean : unmanaged, INumberBase<TBoolean>
    {
        Pointers.At<TBoolean>(results.EnterEventMode) = instance.NeedsEvent ? TBoolean.One : TBoolean.Zero;
        Pointers.At<TBoolean>(results.Terminate) = TBoolean.Zero;
    }

    private static Span<T> Values<T>(Transfer transfer)
        where T : unmanaged
    {
        Pointers.Expect(transfer.Count, transfer.Size);
        return Pointers.Array<T>(transfer.Values, transfer.Size);
    }
}
