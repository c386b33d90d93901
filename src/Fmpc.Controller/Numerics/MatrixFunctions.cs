namespace Fmpc.Controller.Numerics;

/// <summary>Set-up work on square matrices that MathNet does not offer.</summary>
internal static class MatrixFunctions
{
    /// <summary>
    /// Powers of two d such that a[i, j]·d[j]/d[i] has rows and columns of like size, whatever the units of the states.
    /// </summary>
    public static double[] Balance(Matrix a)
    {
        double[] scale = [.. Enumerable.Repeat(1.0, a.Rows)];
        bool changed = true;
        for (int sweep = 0; changed && sweep < 50; sweep++)
        {
            changed = false;
            for (int i = 0; i < a.Rows; i++)
            {
                double row = 0, column = 0;
                for (int j = 0; j < a.Rows; j++)
                {
                    row += j == i ? 0 : Math.Abs(a[i, j]) * scale[j] / scale[i];
                    column += j == i ? 0 : Math.Abs(a[j, i]) * scale[i] / scale[j];
                }

                int exponent = row > 0 && column > 0 ? (int)(Math.Log2(row / column) / 2) : 0;
                scale[i] = Math.ScaleB(scale[i], exponent);
                changed |= exponent != 0;
            }
        }

        return scale;
    }

    /// <summary>The same map with its argument and result measured in the given units.</summary>
    public static Matrix InUnits(Matrix a, double[] units) =>
        Matrix.Build(a.Rows, a.Columns, (i, j) => a[i, j] * units[j] / units[i]);

    /// <summary>The largest sum of a row's absolute values.</summary>
    public static double RowNorm(Matrix a) =>
        Enumerable.Range(0, a.Rows).Select(i => a[i].ToArray().Sum(Math.Abs)).DefaultIfEmpty().Max();

    /// <summary>The largest singular value, by power iteration.</summary>
    public static double SpectralNorm(Matrix a)
    {
        double[] x = [.. Enumerable.Range(1, a.Columns).Select(i => Math.Sqrt(i + 0.5))], y = new double[a.Rows];
        for (int i = 0; i < 50 && Dense.Norm(x) > 0; i++)
        {
            Dense.Scale(x, 1 / Dense.Norm(x));
            a.Multiply(x, y);
            Array.Clear(x);
            a.AddTransposedProductTo(y, x);
        }

        return Dense.Norm(y);
    }

    /// <summary>
    /// exp(a·time) by scaling and squaring. It works on exp − I, so that slow modes keep their digits beside stiff
    /// ones.
    /// </summary>
    public static Matrix Exponential(Matrix a, double time)
    {
        int squarings = (int)Math.Clamp(Math.Ceiling(Math.Log2(4 * RowNorm(a) * time)), 0, 200);
        Matrix small = a.Map(entry => entry * Math.ScaleB(time, -squarings));
        Matrix series = Matrix.Identity(a.Rows);
        for (int order = 14; order >= 2; order--)
        {
            series = small * series;
            Dense.Scale(series.Data, 1.0 / order);
            AddIdentity(series);
        }

        Matrix change = small * series;
        for (int i = 0; i < squarings; i++)
        {
            Matrix square = change * change;
            Dense.AddScaled(square.Data, 2, change.Data);

            // Denormal numbers would slow the next product a hundredfold.
            change = square.Map(entry => Math.Abs(entry) < 1e-100 ? 0 : entry);
        }

        AddIdentity(change);
        return change;
    }

    private static void AddIdentity(Matrix a)
    {
        for (int i = 0; i < a.Rows; i++)
        {
            a[i, i] += 1;
        }
    }
}
