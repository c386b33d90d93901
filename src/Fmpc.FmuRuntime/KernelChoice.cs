using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Fmpc.Controller.Numerics;

namespace Fmpc.FmuRuntime;

/// <summary>
/// Hands the controller the kernels of <c>Native/kernels.c</c>, if the processor can run them and FMPC_AVX2 is not 0.
/// </summary>
internal static partial class KernelChoice
{
    [ModuleInitializer]
    [SuppressMessage("Usage", "CA2255",
        Justification = "This is a native library, and the choice must stand before any controller is made.")]
    public static void Make()
    {
        if (!RuntimeFeature.IsDynamicCodeSupported && Environment.GetEnvironmentVariable("FMPC_AVX2") != "0")
        {
            WideKernels.Chosen = new(FindKernels());
        }
    }

    [LibraryImport("fmpc-kernels", EntryPoint = "fmpc_wide_kernels")]
    private static partial nint FindKernels();
}
