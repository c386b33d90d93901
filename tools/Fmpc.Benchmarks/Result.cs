using System.Text.Json;

namespace Fmpc.Benchmarks;

/// <summary>What was measured on one case. Errors are shares of the input's range. Null is what was not measured.</summary>
internal sealed record Result(string Name)
{
    public static JsonSerializerOptions Json { get; } =
        new() { PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower, WriteIndented = true };

    public double? MedianUs { get; init; }

    public double? P99Us { get; init; }

    public double? AcadosMedianUs { get; init; }

    public double? AcadosP99Us { get; init; }

    public double? Error { get; init; }

    public double? AcadosError { get; init; }

    public string? AcadosSettings { get; init; }

    public double? RealTimeIterationUs { get; init; }

    public double? RealTimeIterationError { get; init; }

    /// <summary>The 99th percentile of the first run alone, over the shift.</summary>
    public double? ShareOfShift { get; init; }

    public double? PacedUs { get; init; }

    public int? States { get; init; }

    public double? SetUpMs { get; init; }

    public double? MemoryMb { get; init; }

    /// <summary>How much the process grew in a very long run.</summary>
    public double? GrowthKb { get; init; }

    /// <summary>Why the figures are missing or cannot be trusted.</summary>
    public string? Failure { get; init; }
}
