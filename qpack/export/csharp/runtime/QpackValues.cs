// The types of fields, and how they lie in the core's memory, which is little-endian.
using System;
using System.Text;

namespace Qpack
{
    public struct Vec2
    {
        public double X, Y;
        public Vec2(double x, double y) { X = x; Y = y; }
    }

    public struct Vec3
    {
        public double X, Y, Z;
        public Vec3(double x, double y, double z) { X = x; Y = y; Z = z; }
    }

    public struct Quat
    {
        public double X, Y, Z, W;
        public Quat(double x, double y, double z, double w) { X = x; Y = y; Z = z; W = w; }
    }

    public struct Optional<T>
    {
        public bool HasValue;
        internal T Held; // kept while there is no value, so that its arrays serve again

        /// <summary>The default of T if there is none.</summary>
        public T Value
        {
            get { return HasValue ? Held : default(T); }
        }

        public static implicit operator Optional<T>(T value)
        {
            return new Optional<T> { HasValue = value != null, Held = value };
        }
    }

    /// <summary>The first Count of Values. Decoding uses the same array again.</summary>
    public struct Items<T>
    {
        public T[] Values;
        public int Count;

        public T this[int index]
        {
            get
            {
                if (index >= Count) throw new IndexOutOfRangeException();
                return Values[index];
            }
        }

        public static implicit operator Items<T>(T[] values)
        {
            return new Items<T> { Values = values, Count = values == null ? 0 : values.Length };
        }

        internal void Resize(int count, int most)
        {
            if (Values == null || Values.Length < count)
                Array.Resize(ref Values, Math.Min(2 * count + 4, most));
            Count = count;
        }

        internal void Check(int most, string path)
        {
            if (Count < 0 || Count > most)
                throw new EncodeException(path + " must have up to " + most + " items, not " + Count);
            if (Count > (Values == null ? 0 : Values.Length))
                throw new EncodeException(path + " has a Count of " + Count + ", but fewer Values");
        }
    }

    /// <summary>Records in the core's layout. Only generated code uses this.</summary>
    public sealed class Layout
    {
        const int Remembered = 1024;
        static readonly Encoding Utf8 = new UTF8Encoding(false, true);

        internal byte[] Bytes = new byte[0];

        // Recent texts by their hash, so that one that comes again makes no garbage.
        string[] texts;
        byte[] spelled = new byte[0];

        internal Layout() { }

        internal void Reserve(long size)
        {
            if (size > int.MaxValue / 2) throw new QpackException("the records are too large");
            if (Bytes.Length < size) Bytes = new byte[Math.Max(size, 2L * Bytes.Length)];
        }

        internal ulong Whole(int at, int size)
        {
            ulong value = 0;
            for (int i = size - 1; i >= 0; i--) value = value << 8 | Bytes[at + i];
            return value;
        }

        internal void PutWhole(int at, int size, ulong value)
        {
            for (int i = 0; i < size; i++) Bytes[at + i] = unchecked((byte)(value >> 8 * i));
        }

        internal double Real(int at) { return BitConverter.ToDouble(Bytes, at); }

        internal void PutReal(int at, double value)
        {
            PutWhole(at, 8, unchecked((ulong)BitConverter.DoubleToInt64Bits(value)));
        }

        bool Spells(string text, int at, int size)
        {
            if (text == null || Utf8.GetByteCount(text) != size) return false;
            if (spelled.Length < size) spelled = new byte[2 * size];
            Utf8.GetBytes(text, 0, text.Length, spelled, 0);
            for (int i = 0; i < size; i++)
                if (spelled[i] != Bytes[at + i]) return false;
            return true;
        }

        internal string Text(int at, string last)
        {
            int size = (int)Whole(at, 4), hash = 0;
            if (Spells(last, at + 4, size)) return last;
            for (int i = 0; i < size; i++) hash = (hash * 31 + Bytes[at + 4 + i]) % 65521;
            if (texts == null) texts = new string[Remembered];
            hash %= Remembered;
            if (!Spells(texts[hash], at + 4, size)) texts[hash] = Utf8.GetString(Bytes, at + 4, size);
            return texts[hash];
        }

        internal void PutText(int at, string text, int most, string path)
        {
            try
            {
                if (text == null || Utf8.GetByteCount(text) > most)
                    throw new EncodeException(path + " must be text of up to " + most + " bytes");
                PutWhole(at, 4, (ulong)Utf8.GetBytes(text, 0, text.Length, Bytes, at + 4));
            }
            catch (EncoderFallbackException)
            {
                throw new EncodeException(path + " has half of a surrogate pair");
            }
        }

        internal static void CheckLength(Array items, int length, string path)
        {
            if (items == null || items.Length != length)
                throw new EncodeException(path + " must have " + length + " items");
        }
    }
}
