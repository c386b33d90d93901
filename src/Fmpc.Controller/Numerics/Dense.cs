namespace Fmpc.Controller.Numerics;

internal static class Dense
{
    public static bool IsFinite(ReadOnlySpan<double> x)
    {
        double sum = 0;
        foreach (double value in x)
        {
            sum += value * 0;
        }

        return sum == 0;
    }
}
