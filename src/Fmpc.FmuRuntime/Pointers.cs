using System.Runtime.InteropServices;
using Fmpc.Controller;

namespace Fmpc.FmuRuntime;

/// <summary>
/// Checked access to a master's memory. Each method throws <see cref="FmpcException"/> where it would otherwise crash.
/// </summary>
internal static unsafe class Pointers
{
    /// <summary>An array, which may be null if it is empty.</summary>
    public static Span<T> Array<T>(nint pointer, nuint count)
        where T : unmanaged => count switch
        {
            0 => [],
            > int.MaxValue => throw new FmpcException($"The length {count} is too large."),
            _ when pointer == 0 => throw new FmpcException("A pointer is null."),
            _ => new Span<T>((void*)pointer, (int)count),
        };

    /// <summary>A single value to read or write.</summary>
    public static ref T At<T>(nint pointer)
        where T : unmanaged => ref Array<T>(pointer, 1)[0];

    public static string[] Texts(nint pointer, nuint count) =>
        [.. Array<nint>(pointer, count).ToArray().Select(text => Marshal.PtrToStringUTF8(text) ?? "")];

    public static void Expect(nuint expected, nuint count)
    {
        if (count != expected)
        {
            throw new FmpcException($"The controller has {expected} such value(s), not {count}.");
        }
    }
}
