using System.Globalization;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Design;

/// <summary>What a design rule starts from.</summary>
/// <param name="Options">The user's choices.</param>
/// <param name="Boundary">ψ.</param>
/// <param name="InitialError">The scaled error and its first r − 1 derivatives at the start, one in each row.</param>
/// <param name="Rate">The rate at which the plant can act within the funnel, in 1/time.</param>
internal sealed record DesignProblem(
    FunnelMpcOptions Options, BoundarySamples Boundary, Matrix InitialError, double Rate)
{
    public int RelativeDegree => InitialError.Rows;

    public static string Format(double value) => value.ToString("G6", CultureInfo.InvariantCulture);

    /// <summary>‖p(d/dt) e‖ at the start.</summary>
    public double Error(double[] polynomial)
    {
        double[] sum = new double[InitialError.Columns];
        InitialError.Block(0, 0, polynomial.Length, sum.Length).AddTransposedProductTo(polynomial, sum);
        return Dense.Norm(sum);
    }
}
