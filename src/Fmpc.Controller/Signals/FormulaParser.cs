using System.Globalization;

namespace Fmpc.Controller.Signals;

/// <summary>
/// Reads a formula of t by recursive descent. Powers bind tightest and from the right, then signs, products and sums.
/// </summary>
internal sealed class FormulaParser
{
    public const int MaxLength = 20_000;
    public const int MaxDepth = 100;

    private const string Names =
        "t, pi, e and the functions sin cos tan asin acos atan atan2 sinh cosh tanh exp log ln log10 sqrt pow "
        + "abs sign step min max floor mod";

    private readonly ProgramBuilder program = new();
    private readonly string text;
    private int position;
    private int depth;

    private FormulaParser(string text) => this.text = text;

    public static Instruction[] Parse(string formula)
    {
        if (formula.Length > MaxLength)
        {
            throw new FmpcException(
                $"The formula has {formula.Length} characters; the limit is {MaxLength}. Use a table for a long profile.");
        }

        // Typographic signs come along when a formula is copied from a document.
        var parser = new FormulaParser(formula.Replace('−', '-').Replace('–', '-').Replace('·', '*').Replace('×', '*'));
        parser.Sum();
        if (!parser.AtEnd())
        {
            throw parser.Unexpected("an operator");
        }

        return parser.program.ToArray();
    }

    private static Operation? Function(string name) => name switch
    {
        "sin" => Operation.Sin,
        "cos" => Operation.Cos,
        "tan" => Operation.Tan,
        "asin" => Operation.Asin,
        "acos" => Operation.Acos,
        "atan" => Operation.Atan,
        "atan2" => Operation.Atan2,
        "sinh" => Operation.Sinh,
        "cosh" => Operation.Cosh,
        "tanh" => Operation.Tanh,
        "exp" => Operation.Exp,
        "log" or "ln" => Operation.Log,
        "log10" => Operation.Log10,
        "sqrt" => Operation.Sqrt,
        "pow" => Operation.Power,
        "abs" => Operation.Abs,
        "sign" => Operation.Sign,
        "step" => Operation.Step,
        "min" => Operation.Min,
        "max" => Operation.Max,
        "floor" => Operation.Floor,
        "mod" => Operation.Mod,
        _ => null,
    };

    private void Sum()
    {
        Product();
        for (bool minus; (minus = Take("-")) || Take("+");)
        {
            Product();
            if (minus)
            {
                program.Negate();
            }

            program.Apply(Operation.Add);
        }
    }

    private void Product()
    {
        Factor();
        for (bool divide; (divide = Take("/")) || Take("*");)
        {
            Factor();
            program.Apply(divide ? Operation.Divide : Operation.Multiply);
        }
    }

    private void Factor()
    {
        if (++depth > MaxDepth)
        {
            throw Error(
                position, $"it is nested too deeply; the limit is {MaxDepth} levels. Simplify it, or use a table.");
        }

        if (Take("-"))
        {
            Factor();
            program.Negate();
        }
        else if (Take("+"))
        {
            Factor();
        }
        else
        {
            Operand();
            if (Take("^") || Take("**"))
            {
                Factor();
                program.Apply(Operation.Power);
            }
        }

        depth--;
    }

    private void Operand()
    {
        char next = AtEnd() ? '\0' : text[position];
        if (Take("("))
        {
            int opening = position - 1;
            Sum();
            Close(opening);
        }
        else if (char.IsAsciiDigit(next) || next == '.')
        {
            Number();
        }
        else if (char.IsLetter(next))
        {
            Name();
        }
        else
        {
            throw Unexpected("a number, t, a function or '('");
        }
    }

    private void Number()
    {
        int start = position;
        Skip(c => char.IsAsciiDigit(c) || c == '.');
        if (text.AsSpan(position) is ['e' or 'E', >= '0' and <= '9', ..] or ['e' or 'E', '+' or '-',
            >= '0' and <= '9', ..])
        {
            position += 2;
            Skip(char.IsAsciiDigit);
        }

        if (!double.TryParse(text.AsSpan(start..position), NumberStyles.Float, CultureInfo.InvariantCulture,
            out double value)
            || !double.IsFinite(value))
        {
            throw Error(start, $"'{Excerpt(start, position)}' is not a finite number. Write numbers like 0.5 or 2e-3.");
        }

        program.Push(Instruction.Number(value));
    }

    private void Name()
    {
        int start = position;
        Skip(c => char.IsLetterOrDigit(c) || c == '_');
        string written = Excerpt(start, position);
        string name = written.ToLowerInvariant();
        if (written is "t" or "time" or "e" || name is "pi" or "π")
        {
            program.Push(name[0] == 't' ? new(Operation.Time) : Instruction.Number(name == "e" ? Math.E : Math.PI));
        }
        else if (Function(name) is { } function)
        {
            Call(function, name, start);
        }
        else
        {
            throw Error(start, $"the name '{written}' is unknown. A formula may use {Names}.");
        }
    }

    private void Call(Operation function, string name, int start)
    {
        if (!Take("("))
        {
            throw Error(position, $"{name} needs its argument in parentheses. Write {name}(...).");
        }

        int opening = position - 1;
        bool takesMore = function is Operation.Min or Operation.Max;
        int count = 0;
        do
        {
            Sum();
            count++;
        }
        while (Take(","));
        Close(opening);

        int wanted = new Instruction(function).Operands;
        if (count < wanted || (count > wanted && !takesMore))
        {
            string cure = count > wanted ? "Write decimals with a point, as in 0.5." : $"Write {name}(a, b).";
            throw Error(start, $"{name} takes {(wanted == 1 ? "one argument" : "two arguments")}, not {count}. {cure}");
        }

        for (int i = wanted; i <= count; i++)
        {
            program.Apply(function);
        }
    }

    private void Close(int opening)
    {
        if (!Take(")"))
        {
            throw AtEnd() ? Error(opening, "this '(' is never closed. Add the missing ')'.")
                : Unexpected("an operator or ')'");
        }
    }

    private bool Take(string symbol)
    {
        bool found = !AtEnd() && text.AsSpan(position).StartsWith(symbol);
        position += found ? symbol.Length : 0;
        return found;
    }

    private bool AtEnd()
    {
        Skip(char.IsWhiteSpace);
        return position == text.Length;
    }

    private void Skip(Func<char, bool> belongs)
    {
        while (position < text.Length && belongs(text[position]))
        {
            position++;
        }
    }

    private FmpcException Unexpected(string wanted)
    {
        if (AtEnd())
        {
            return Error(position, $"it ends where {wanted} should follow. Complete it.");
        }

        char found = text[position];
        string cure = found switch
        {
            ',' => "Write decimals with a point, as in 0.5.",
            ')' => "Check the parentheses.",
            '<' or '>' or '?' or '=' => "For a switch in time, write step(t - 5), min or max.",
            _ when found == '(' || char.IsLetterOrDigit(found) => "Write a product with '*', as in 2*t.",
            _ => "The operators are + - * / and ^.",
        };
        return Error(position, $"found '{Excerpt(position, position + 1)}' where {wanted} should be. {cure}");
    }

    private FmpcException Error(int at, string problem) =>
        new($"The formula \"{Excerpt(Math.Max(0, at - 60), text.Length)}\" is wrong at column {at + 1}: {problem}");

    private string Excerpt(int start, int end)
    {
        const int Longest = 90;
        string part = end - start > Longest ? string.Concat(text.AsSpan(start, Longest), "...") : text[start..end];
        return string.Concat(part.Select(c => char.IsControl(c) || char.IsSurrogate(c) ? '?' : c));
    }
}
