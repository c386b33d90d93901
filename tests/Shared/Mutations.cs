namespace Fmpc.Tests;

/// <summary>Damaged copies of a text, the same in every run.</summary>
internal static class Mutations
{
    private static readonly string[] Fragments =
    [
        .. "()[]{}<>+-*/^,.;=#&\"'\\e0t \t\r\n\0π".Select(c => c.ToString()), "nan", "inf", "1e999", "1e-320", "-1",
        "99999999999999999999", "true",
    ];

    public static IEnumerable<string> Of(string original, int count)
    {
        var random = new Random(1);
        for (int i = 0; i < count; i++)
        {
            string text = original;
            for (int edits = random.Next(1, 4); edits > 0; edits--)
            {
                int at = random.Next(text.Length + 1);
                int length = Math.Min(random.Next(random.Next(4) == 0 ? 40 : 3), text.Length - at);
                text = random.Next(4) switch
                {
                    0 => text.Remove(at, length),
                    1 => text.Insert(random.Next(text.Length + 1), text.Substring(at, length)),
                    _ => text.Remove(at, length).Insert(at, Fragments[random.Next(Fragments.Length)]),
                };
            }

            yield return text;
        }
    }
}
