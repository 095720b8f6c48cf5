Option Explicit
Option Private Module

' Excel stores the add-in's path in a workbook, which breaks it on a colleague's computer, and it
' may not bind the bare names of a generated workbook. Both are mended when a workbook opens.
Public Sub Relink(ByVal book As Workbook)
    Dim wasSaved As Boolean, isLinked As Boolean, page As Worksheet, ours As Variant
    If book Is ThisWorkbook Then Exit Sub
    On Error Resume Next
    wasSaved = book.Saved
    isLinked = RepointLinks(book)
    ours = Split(FunctionNames(), " ")
    For Each page In book.Worksheets
        MendSheet page, ours, isLinked
    Next page
    book.Saved = wasSaved
End Sub

' True if the workbook has a link to the add-in, and so has been bound to it before.
Private Function RepointLinks(ByVal book As Workbook) As Boolean
    Dim links As Variant, link As Variant
    links = book.LinkSources(xlExcelLinks)
    If Not IsArray(links) Then Exit Function
    For Each link In links
        If LCase$$(Right$$(link, 11)) = "xlrisk.xlam" Then
            RepointLinks = True
            If LCase$$(link) <> LCase$$(ThisWorkbook.FullName) Then
                book.ChangeLink link, ThisWorkbook.FullName, xlLinkTypeExcelLinks
            End If
        End If
    Next link
End Function

' Every workbook that is opened comes through here, so formulas are read a block at a time.
Private Sub MendSheet(ByVal page As Worksheet, ByRef ours As Variant, ByVal isLinked As Boolean)
    Dim found As Range, block As Range, texts As Variant, r As Long, c As Long
    On Error Resume Next
    Set found = page.UsedRange.SpecialCells(xlCellTypeFormulas)
    If found Is Nothing Then Exit Sub
    For Each block In found.Areas
        texts = Empty
        texts = block.Formula
        If IsArray(texts) Then
            For r = 1 To UBound(texts, 1)
                For c = 1 To UBound(texts, 2)
                    If CallsUs(texts(r, c), ours) Then MendCell block.Cells(r, c), isLinked
                Next c
            Next r
        ElseIf CallsUs(texts, ours) Then
            MendCell block, isLinked
        End If
    Next block
End Sub

Private Function CallsUs(ByVal formula As String, ByRef ours As Variant) As Boolean
    Dim functionName As Variant
    If InStr(formula, "_") = 0 Then Exit Function ' each of our names has one
    formula = UCase$$(formula)
    For Each functionName In ours
        CallsUs = InStr(formula, functionName & "(") > 0
        If CallsUs Then Exit Function
    Next functionName
End Function

' IFERROR and ISNUMBER hide #NAME?, so the value alone cannot tell that a formula is bound.
Private Sub MendCell(ByVal cell As Object, ByVal isLinked As Boolean)
    If isLinked And Bare(cell.Formula) = cell.Formula And Not ShowsNameError(cell) Then Exit Sub
    If cell.HasArray Then
        If cell.Address <> cell.CurrentArray.Cells(1, 1).Address Then Exit Sub
        cell.CurrentArray.FormulaArray = Bare(cell.FormulaArray)
    Else
        On Error Resume Next
        cell.Formula2 = Bare(cell.Formula2)
        ' Excel 2019 and earlier have no Formula2.
        If Err.Number <> 0 Then cell.Formula = Bare(cell.Formula)
    End If
End Sub

Private Function ShowsNameError(ByVal cell As Object) As Boolean
    If IsError(cell.Value2) Then ShowsNameError = (CStr(cell.Value2) = CStr(CVErr(xlErrName)))
End Function

' Calc's "Save a Copy" leaves its own prefix on the names.
Private Function Bare(ByVal formula As String) As String
    Bare = Replace(Replace(formula, "_xludf.", ""), "ORG.XLRISK.FUNCTIONS.", "", 1, -1, vbTextCompare)
End Function
