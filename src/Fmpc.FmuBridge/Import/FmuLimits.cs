using System.Globalization;
using Fmpc.Controller;

namespace Fmpc.FmuBridge.Import;

/// <summary>Bounds on an FMU file, well above real use. Each is checked before the work that it bounds.</summary>
internal static class FmuLimits
{
    public const int MaxEntries = 100_000;
    public const long MaxUnpackedBytes = 4L << 30;
    public const int MaxXmlBytes = 256 << 20;
    public const int MaxXmlDepth = 200;

    /// <summary>The most values in all arrays together, and the most event indicators.</summary>
    public const int MaxValues = 10_000_000;

    public static FmpcException Exceeded(string source, string subject, long limit, string unit) => new(string.Create(
        CultureInfo.InvariantCulture,
        $"{source}: {subject} more than the limit of {limit:N0} {unit}. Export a smaller FMU."));
}
